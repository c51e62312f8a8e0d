"""keep(...) marks controls and changes nothing else."""

import numpy as np
import pytest

from lpiv import LPIVError
from tests.formula.examples import assert_same_numbers, build, control, monthly


def marked(terms, **options):
    data = monthly().assign(s=np.arange(60) % 3)
    options.setdefault("context", {"late": data.a.shift(30)})
    return build(f"y ~ w | {terms}", data, **options).variables.controls


@pytest.mark.parametrize(
    ("terms", "kept"),
    [
        ("a + b", ""),
        ("keep(lags(y + w, 1)) + a", "y.L1 w.L1"),
        ("keep(lags(y, 1)) + lags(., 2)", "y.L1"),
        ("lags(., 2) + keep(lag(y))", "y.L1"),
        ("lags(keep(y) + a, 2)", "y.L1 y.L2"),
        ("keep(a + b) - b + z", "a"),
        ("keep(a) * b", "a a:b"),
        ("keep(C(s)) + a", "C(s)[T.1] C(s)[T.2]"),
        ("a + keep(C(s):a)", "C(s)[0]:a C(s)[1]:a C(s)[2]:a"),
    ],
)
def test_the_kept_columns(terms, kept):
    assert marked(terms).kept == set(kept.split())


def test_keep_changes_no_column():
    assert_same_numbers(build("y ~ w | a + keep(lags(y, 2))"), build("y ~ w | a + lags(y, 2)"))


def test_only_pure_dummies_are_categorical():
    assert marked("C(s) * a").categorical == {"C(s)[T.1]", "C(s)[T.2]"}


def test_a_dropped_control_is_not_kept():
    assert marked("keep(a + late)", missing="drop_controls").kept == {"a"}


def test_a_function_called_keep_wins_and_other_variables_do_not():
    found = control("keep(a + b)", context={"keep": lambda values: 2 * values})
    np.testing.assert_allclose(found, 2 * (monthly().a + monthly().b))
    assert marked("keep(keep)", context={"keep": ["a", "b"]}).kept == {"a", "b"}


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("keep(y) ~ w", "belongs after the"),
        ("y ~ w + keep(a)", "belongs after the"),
        ("y ~ [w ~ keep(z)] | a", "belongs after the"),
        ("y ~ w | I(2 * keep(a))", "must be a whole term"),
        ("y ~ w | keep(a, b)", "Join the terms"),
        ("y ~ w | keep()", "A term is missing"),
        ("y ~ w | keep(cum(a))", "cannot be a control"),
    ],
)
def test_keep_out_of_place(formula, message):
    with pytest.raises(LPIVError, match=message):
        build(formula)
