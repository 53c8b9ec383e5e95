"""Monte Carlo whose estimates never rest on a derived formula. Internal."""
