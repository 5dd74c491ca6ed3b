"""The panel: one state object, one file for each view, and no mathematics."""
