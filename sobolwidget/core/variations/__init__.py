"""How far one input's distribution may be wrong before the ranking changes."""
