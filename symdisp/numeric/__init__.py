"""Numbers that have no closed form: SCGF, rate function, quadrature. Internal."""
