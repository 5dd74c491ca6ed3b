"""From a table of runs to a surrogate: its fit, its error, and the laws that suit the table."""
