"""The mathematics: arrays in, frozen dataclasses out. No widgets, files or threads."""
