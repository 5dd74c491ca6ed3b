"""Smooth fits to the runs, which the search, the proof and extrapolation share."""
