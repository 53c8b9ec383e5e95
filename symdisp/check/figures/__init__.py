"""The paper's numerical figures, redrawn from our formulas and simulations."""

# Listed here so that the command line can check them without loading the figures.
NAMES = ("uniform", "selection", "gaussian", "rate", "greedy")
FORMS = ("png", "svg", "pdf", "csv")
