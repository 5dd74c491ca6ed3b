"""The one reader of tables. Start at `parser.py`."""
