"""The mean and variance of the balanced dispersion at finite N, for any law on the line.

`laws` discretises the law, `blocks` gives the moments of D when the edges of the two blocks are
fixed, `edges` averages those, and `mean_variance` repeats it all until the digits are certain.
docs/theory/balanced-any-law.md has the method.
"""
