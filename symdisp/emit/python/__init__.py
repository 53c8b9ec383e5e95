"""The standalone numeric modules, printed from the derived formulas."""
