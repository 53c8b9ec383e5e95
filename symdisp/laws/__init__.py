"""The distributions of the points. Internal: import the classes from ``symdisp``."""
