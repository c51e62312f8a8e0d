"""The panel design has the truth and the traps that it states."""

import numpy as np
import pytest

from lpiv import LPIV, LPIVError
from lpiv.simulation import PanelDesign


def test_the_truth_needs_the_instrument_and_the_controls():
    draw = PanelDesign(n_units=40, n_periods=600, n_controls=3, horizons=[0, 3]).draw(0)
    res = draw.model().fit("ols")
    assert np.all(np.abs(res.params - draw.truth) < 3 * res.bse)
    assert np.all(res.bse < 0.03)
    for formula in ("y ~ [w ~ z] | lags(y, 1)", "y ~ w | lags(y, 1) + x1 + x2 + x3"):
        assert LPIV.from_formula(formula, draw.data, horizons=0).fit("ols").params.item() > 0.8


def test_a_common_shock_is_the_same_in_every_unit():
    z = PanelDesign(n_controls=0, common_shock=1).draw(0).data.z.unstack().diff(axis=1)
    assert z.std().max() < 1e-12 < z.std(axis=1).min()


@pytest.mark.parametrize(
    "options", [{"n_units": 0}, {"common_shock": 2}, {"horizons": [-1]}, {"n_units": 10**8}]
)
def test_bad_parameters(options):
    with pytest.raises(LPIVError):
        PanelDesign(**options)
