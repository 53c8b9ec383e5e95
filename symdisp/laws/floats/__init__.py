"""Densities in floats."""
