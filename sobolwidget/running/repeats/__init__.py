"""Finished runs, made again to learn whether they can be relied on."""
