"""From a table of runs to a surrogate: its fit, its error, and the distributions that suit the table."""
