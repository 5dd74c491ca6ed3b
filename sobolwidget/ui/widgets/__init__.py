"""Charts and small parts."""
