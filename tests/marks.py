"""Marks for single rows of a parametrised test."""

import pytest


def deep(*values, **options):
    return pytest.param(*values, marks=pytest.mark.deep, **options)
