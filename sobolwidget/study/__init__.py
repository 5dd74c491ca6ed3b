"""`Study`, and the ways to make one: in one call, from a table, or from runs made elsewhere."""
