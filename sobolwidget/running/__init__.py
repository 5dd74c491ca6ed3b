"""Calling the user's model: how it is written, where it runs, and what has finished."""
