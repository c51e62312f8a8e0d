"""The drift design has the responses and the confounding that it states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lpiv import LPIVError
from lpiv.simulation.drift import DriftDesign


@pytest.mark.parametrize("n_factors", [0, 2])
def test_the_instrument_is_valid_given_the_controls_if_nothing_changes(n_factors):
    design = DriftDesign(
        change="none", n_periods=20_000, n_controls=4, n_factors=n_factors, horizons=[0, 2]
    )
    res = design.draw(0).model().fit("ols")
    assert_allclose(design.truth, [0.5, 0.32])
    assert (abs(res.params - design.truth) < 3 * res.bse).all()


def test_the_weight_changes_sign_at_the_break_and_the_impact_follows_its_line():
    design = DriftDesign(change="break", n_periods=20_000, n_controls=2, impact=(0, 1))
    draw = design.draw(0)
    product = draw.data["z"] * (draw.data["x1"] + draw.data["x2"]) / np.sqrt(2)
    assert_allclose([product[:8000].mean(), product[8000:].mean()], [1, -1], atol=0.08)
    late = draw.model(sample=(design.break_date, None)).fit("ols")
    assert_allclose(late.params, 0.7, atol=0.04)
    assert_allclose(design.responses[0].iloc[[0, -1]], [0, 1])


@pytest.mark.parametrize(
    "options",
    [{"change": "jump"}, {"loading_drift": 1}, {"impact": []}, {"impact": "a"}, {"horizons": [-1]}],
)
def test_bad_parameters(options):
    with pytest.raises(LPIVError, match=next(iter(options))):
        DriftDesign(**options)
