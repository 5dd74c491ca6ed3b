"""How far one input's law may be wrong before the ranking changes."""
