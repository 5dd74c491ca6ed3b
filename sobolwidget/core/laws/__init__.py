"""The inputs and their nominal law."""
