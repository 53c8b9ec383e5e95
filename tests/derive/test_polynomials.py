import sympy
from hypothesis import given
from hypothesis import strategies as st

from symdisp.derive.polynomials import Quotient, arranged, from_sympy
from symdisp.symbols import N, alpha

VARIABLES = (N, alpha)
terms = st.tuples(st.integers(-4, 4).filter(bool), st.integers(0, 2), st.integers(0, 2))
polynomials = (
    st.lists(terms, min_size=1, max_size=5)
    .map(lambda terms: sum(c * N**i * alpha**j for c, i, j in terms))
    .filter(bool)
)


@given(polynomials, polynomials, polynomials)
def test_arithmetic_and_arrangement_keep_the_value(f, g, h):
    def combined(x, y, z):
        return (2 - x / y) * z**2 - 3 / (x * z) + (y - y) / 7

    quotient = combined(*(Quotient.of(from_sympy(each, VARIABLES)) for each in (f, g, h)))
    assert quotient.top.gcd(quotient.bottom).is_one()
    assert quotient.bottom.leading_coefficient() == 1
    point = {N: sympy.Rational(1009, 7), alpha: sympy.Rational(13, 997)}
    assert arranged(quotient, VARIABLES).xreplace(point) == combined(f, g, h).xreplace(point)
