"""A panel design with unit effects, many confounders and shocks that all units share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray
from lpiv.design.limits import check_values
from lpiv.design.options import read_horizons
from lpiv.errors import LPIVError, check_integer
from lpiv.model import LPIV
from lpiv.simulation.draws import BURN_IN, check_number, check_persistence, true_coefficients

_CONTROL_PERSISTENCE = 0.5


@dataclass(frozen=True, kw_only=True)
class PanelDesign:
    """A persistent outcome in many units, with an instrument that is valid given the controls.

    Each control is an AR(1) with a coefficient of 0.5, and a fifth of its variance is common to all
    units. The confounder c weighs control j by ``j^-decay``, and has a variance of one. With a
    unit's effect a, a common disturbance f(t), and standard normal v, u and noise::

        z(t) = a + c(t) + v(t)
        w(t) = a + 0.5 c(t) + 0.8 v(t) + 0.6 u(t) + 0.5 noise
        y(t) = a + persistence y(t - 1) + impact w(t) + c(t) + u(t) + 0.5 loading f(t) + 0.5 noise

    The response of y(t + h) to w(t) is ``impact persistence^h``. The units' loadings on f are
    uniform between 0 and 2.

    Parameters
    ----------
    n_units, n_periods, n_controls : int
    decay : float
        With 2, a few controls do most of the confounding. With 0, all do the same amount.
    common_shock : float
        The share of the variance of v that is one shock to all units, as monetary policy is.
    impact, persistence : float
    horizons : int or sequence of int
        An integer H means 0 to H.

    Examples
    --------
    >>> from lpiv.simulation import PanelDesign
    >>> PanelDesign(horizons=[0, 4]).truth.round(3).to_dict()
    {'w.h0': 0.5, 'w.h4': 0.205}
    """

    n_units: int = 30
    n_periods: int = 80
    n_controls: int = 80
    decay: float = 2.0
    common_shock: float = 0.0
    impact: float = 0.5
    persistence: float = 0.8
    horizons: int | Sequence[int] = 0

    def __post_init__(self) -> None:
        for name, least in (("n_units", 1), ("n_periods", 4), ("n_controls", 0)):
            check_integer(name, getattr(self, name), least)
        if not 0 <= check_number("common_shock", self.common_shock) <= 1:
            raise LPIVError(f"common_shock is a share between 0 and 1, not {self.common_shock!r}.")
        if check_number("decay", self.decay) < 0:
            raise LPIVError(f"decay must be 0 or more, not {self.decay!r}.")
        check_number("impact", self.impact)
        check_persistence("persistence", self.persistence)
        horizons = vars(self)["horizons"] = read_horizons(self.horizons)
        if horizons[0] < 0:
            raise LPIVError("The design has true responses for horizons of 0 or more only.")
        check_values("a draw", self.n_controls + 8, self.n_units * (BURN_IN + self.n_periods))

    @property
    def truth(self) -> pd.Series:
        """The true responses, labelled like a fit's ``params``."""
        horizons = np.asarray(self.horizons)
        return true_coefficients({"y": self.impact * self.persistence**horizons}, list(horizons))

    def draw(self, seed: int) -> "PanelDraw":
        """Simulate one sample.

        Examples
        --------
        >>> from lpiv.simulation import PanelDesign
        >>> PanelDesign(n_units=5, n_periods=10, n_controls=2).draw(seed=0).data.shape
        (50, 5)
        """
        from scipy.signal import lfilter

        seed = check_integer("seed", seed, 0)
        rng, n_units = np.random.default_rng(seed), self.n_units

        def mixed(common: float, *shape: int) -> FloatArray:
            own, shared = (rng.standard_normal((count, *shape)) for count in (n_units, 1))
            return np.sqrt(1 - common) * own + np.sqrt(common) * shared

        # Before the sample only the confounder matters, so one series stands for all the controls.
        weights = np.arange(1.0, self.n_controls + 1) ** -self.decay
        weights /= np.linalg.norm(weights) or 1
        ar = [np.sqrt(1 - _CONTROL_PERSISTENCE**2)], [1, -_CONTROL_PERSISTENCE]
        controls = lfilter(*ar, mixed(0.2, 20 + self.n_periods, self.n_controls), axis=1)
        earlier = lfilter(*ar, mixed(0.2, BURN_IN - 20), axis=1) * (self.n_controls > 0)
        c = np.hstack([earlier, controls @ weights])

        length = BURN_IN + self.n_periods
        a, loading = rng.standard_normal((n_units, 1)), rng.uniform(0, 2, (n_units, 1))
        v, u, f = mixed(self.common_shock, length), mixed(0, length), mixed(1, length)
        w = a + 0.5 * c + 0.8 * v + 0.6 * u + 0.5 * mixed(0, length)
        news = a + self.impact * w + c + u + 0.5 * loading * f + 0.5 * mixed(0, length)
        y = lfilter([1.0], [1.0, -self.persistence], news, axis=1)
        blocks = np.dstack([y, w, a + c + v])[:, BURN_IN:], controls[:, 20:]
        data = pd.DataFrame(
            np.dstack(blocks).reshape(n_units * self.n_periods, -1),
            pd.MultiIndex.from_product([range(n_units), range(self.n_periods)], names=["id", "t"]),
            ["y", "w", "z", *(f"x{number + 1}" for number in range(self.n_controls))],
        )
        return PanelDraw(self, seed, data, self.truth)


@dataclass(frozen=True, eq=False)
class PanelDraw:
    """One sample from a `PanelDesign`.

    Attributes
    ----------
    design : PanelDesign
    seed : int
    data : DataFrame
        The outcome ``y``, the treatment ``w``, the instrument ``z`` and the controls, indexed by
        the unit ``id`` and the date ``t``.
    truth : Series
        The true responses, labelled like a fit's ``params``.
    """

    design: PanelDesign
    seed: int
    data: pd.DataFrame = field(repr=False)
    truth: pd.Series = field(repr=False)

    def model(self, **options: Any) -> LPIV:
        """Return the model of this sample, with the controls and one lag of the outcome.

        Parameters
        ----------
        **options
            Passed to `lpiv.LPIV.from_formula`.
        """
        formula = "y ~ [w ~ z] | lags(y, 1) + X"
        options = {"horizons": self.design.horizons, **options}
        context = {"X": list(self.data.columns[3:])}
        return LPIV.from_formula(formula, self.data, context=context, **options)
