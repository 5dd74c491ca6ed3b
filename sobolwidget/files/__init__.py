"""Files: saved studies, tables of runs, SALib's formats, figures and reports."""
