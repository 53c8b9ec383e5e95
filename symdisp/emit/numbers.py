"""The printers of numbers, under the name that `emit` and the layers above it use."""

from symdisp._typeset.numbers import decimal_latex, decimal_text, integer_text, rational_text

__all__ = ["decimal_latex", "decimal_text", "integer_text", "rational_text"]
