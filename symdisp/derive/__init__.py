"""Exact mathematics: no files, no floats, no printing. Internal."""
