"""Finished runs on disk as they come. docs/running-models.md describes the format."""
