"""Optimisers for given points. Internal."""
