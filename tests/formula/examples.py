"""Small data sets, and ways to read a design by date."""

import numpy as np
import pandas as pd

from lpiv.formula import design_from_formula


def monthly(periods=60, columns="ywzab", start="1960-01", seed=0):
    values = np.random.default_rng(seed).normal(size=(periods, len(columns)))
    return pd.DataFrame(values, pd.period_range(start, periods=periods, freq="M"), list(columns))


def build(formula, data=None, context=None, horizons=(0,), **options):
    data = monthly() if data is None else data
    return design_from_formula(formula, data, namespace=context or {}, horizons=horizons, **options)


def dates(design, cell=0):
    return design.calendar.index[design.cells[cell].rows.date]


def controls(design):
    return pd.DataFrame(design.controls, design.calendar.index, list(design.control_names))


def control(term, data=None, context=None):
    """The one column that a term gives, on the calendar."""
    (column,) = controls(build(f"y ~ w | {term}", data, context)).to_numpy().T
    return column


def assert_same_numbers(first, second):
    assert len(first.cells) == len(second.cells)
    for one, other in zip(first.cells, second.cells, strict=True):
        assert (one.horizon, one.regime) == (other.horizon, other.regime)
        for name in ("response", "treatments", "instruments"):
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
        np.testing.assert_array_equal(
            first.controls[one.control_rows], second.controls[other.control_rows]
        )
