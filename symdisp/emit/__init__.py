"""Printers and templates for LaTeX, Python modules and fixtures. Internal."""
