"""Builds these pages as a site: `python3 dev.py docs`."""

import sobolwidget

project = "sobolwidget"
release = sobolwidget.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False

# Headings get the anchors that GitHub gives them, so one link works in both places.
myst_heading_anchors = 3
# Docstrings mark code with single backticks, as these pages do.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# A docstring may explain several attributes at once, as in "total, total_ci".
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_attr_annotations = False
napoleon_use_rtype = False
