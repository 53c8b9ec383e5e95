"""The paper's printed formulas, and the cross-checks. Internal."""
