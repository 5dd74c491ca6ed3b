"""The answer: one file for each view."""
