"""The paper's numerical figures, redrawn from our formulas and simulations."""
