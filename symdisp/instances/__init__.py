"""Benchmark sets: random integer points with their proved optima. Internal."""
