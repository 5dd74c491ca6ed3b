"""The inputs and their nominal distribution."""
