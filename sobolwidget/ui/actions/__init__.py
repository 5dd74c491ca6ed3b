"""What the buttons do, one job a file. `ui/controller.py` connects them."""
