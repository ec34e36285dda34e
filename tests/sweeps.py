"""Splits a sweep between `make test`, which has a case of each kind, and `make stress`."""

import pytest


def stress(*values, **options):
    """A parameter set that only `make stress` runs."""
    return pytest.param(*values, marks=pytest.mark.stress, **options)


def seeds(quick, total):
    return [*range(quick), *map(stress, range(quick, total))]
