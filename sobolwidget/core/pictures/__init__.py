"""The numbers behind the density maps and the diagnostic charts."""
