"""Figures, tables and the report: what the panel and the exports both show."""
