"""From a table of runs to a surrogate: its fit, its error, and distributions that suit it."""
