"""A design in which the controls' effects, or the response itself, change over time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray
from lpiv.errors import LPIVError, check_choice, check_integer
from lpiv.model import LPIV
from lpiv.simulation.draws import (
    BURN_IN,
    check_number,
    check_persistence,
    check_size,
    true_coefficients,
)

_BREAK_SHARE = 0.4
_CONTROL_PERSISTENCE = 0.7


@dataclass(frozen=True, kw_only=True)
class DriftDesign:
    """A persistent outcome, and an instrument that is valid only given controls whose effect moves.

    The controls are AR(1) series with a coefficient of 0.7. With c the standardised sum of the
    first two, and independent standard normal v, u and noise::

        z(t) = a(t) c(t) + v(t)
        w(t) = 0.8 v(t) + 0.6 u(t) + 0.5 noise
        y(t) = persistence y(t - 1) + b(t) w(t) + a(t) c(t) + u(t) + 0.75 noise

    The response of y(t + h) to w(t) is ``b(t) persistence^h``.

    Parameters
    ----------
    change : {"drift", "break", "none"}
        The weight a(t) falls as a half cosine, changes sign at `break_date`, or stays constant.
    confounding : float
        The root mean square of a(t).
    impact : float or sequence of float
        b(t). It moves in straight lines through several values, evenly spaced over the sample.
    n_periods, n_controls : int
    n_factors : int
        If positive, the controls are noisy measurements of so many AR(1) factors, and c weighs
        every control by its loadings. No small set of controls then makes the instrument valid.
    loading_drift : float
        Each control's standard normal loadings on the factors move as a half cosine, whose
        amplitude has this standard deviation.
    persistence : float
    horizons : int or sequence of int
        An integer H means 0 to H.

    Examples
    --------
    >>> from lpiv.simulation import DriftDesign
    >>> design = DriftDesign(change="break", horizons=[0, 4])
    >>> design.truth.round(3).to_dict(), design.break_date
    ({'w.h0': 0.5, 'w.h4': 0.205}, 200)
    """

    change: str = "drift"
    confounding: float = 1.0
    impact: float | Sequence[float] = 0.5
    n_periods: int = 500
    n_controls: int = 40
    n_factors: int = 0
    loading_drift: float = 0.0
    persistence: float = 0.8
    horizons: int | Sequence[int] = 0

    def __post_init__(self) -> None:
        check_choice("change", self.change, ("drift", "break", "none"))
        check_number("confounding", self.confounding)
        check_persistence("persistence", self.persistence)
        for name, least in (("n_periods", 10), ("n_controls", 2), ("n_factors", 0)):
            check_integer(name, getattr(self, name), least)
        if check_number("loading_drift", self.loading_drift) and not self.n_factors:
            raise LPIVError("loading_drift moves the loadings on factors. Set n_factors too.")
        impact = np.ravel(np.array(self.impact, dtype=object))
        horizons: Any = self.horizons
        if not np.iterable(horizons):
            check_size(self.n_periods, 1, check_integer("horizons", horizons, 0))
            horizons = range(horizons + 1)
        horizons = sorted({check_integer("Each of horizons", one, 0) for one in horizons})
        if not (horizons and len(impact)):
            raise LPIVError("Neither horizons nor impact may be empty. Give at least one value.")
        check_size(self.n_periods, self.n_controls * (1 + self.n_factors), horizons[-1])
        vars(self).update(
            impact=tuple(check_number("impact", one) for one in impact), horizons=tuple(horizons)
        )

    @property
    def break_date(self) -> int:
        """The first date after the break of ``change="break"``, at 40% of the sample."""
        return round(_BREAK_SHARE * self.n_periods)

    @property
    def responses(self) -> pd.DataFrame:
        """The true response, with a row per date of the treatment and a column per horizon."""
        horizons = np.asarray(self.horizons)
        return pd.DataFrame(np.outer(self._impacts(), self.persistence**horizons), columns=horizons)

    @property
    def truth(self) -> pd.Series:
        """The true responses averaged over the dates, labelled like a fit's ``params``."""
        average = self.responses.mean()
        return true_coefficients({"y": average.to_numpy()}, list(average.index))

    def draw(self, seed: int) -> "DriftDraw":
        """Simulate one sample. Designs that differ in a parameter share a seed's random numbers.

        Examples
        --------
        >>> from lpiv.simulation import DriftDesign
        >>> list(DriftDesign(n_controls=2).draw(seed=0).data)
        ['y', 'w', 'z', 'x1', 'x2']
        """
        from scipy.signal import lfilter

        seed, n_rows = check_integer("seed", seed, 0), BURN_IN + self.n_periods
        shocks, own, common = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3))

        def persistent(stream: np.random.Generator, count: int) -> FloatArray:
            gain, draws = np.sqrt(1 - _CONTROL_PERSISTENCE**2), (count, n_rows)
            return lfilter([gain], [1, -_CONTROL_PERSISTENCE], stream.standard_normal(draws)).T

        # The burn-in has the coefficients of the first date.
        date = np.maximum(np.arange(n_rows) - BURN_IN, 0)
        cosine = np.cos(np.pi * (date + 0.5) / self.n_periods)
        controls = persistent(own, self.n_controls)
        index = controls[:, :2].sum(axis=1)
        if self.n_factors:
            factors = persistent(common, self.n_factors)
            start, movement = common.standard_normal((2, self.n_factors, self.n_controls))
            moving = self.loading_drift * cosine[:, None] * (factors @ movement)
            controls = controls + (factors @ start + moving) / np.sqrt(self.n_factors)
            index = controls @ start.sum(axis=0)
        weight = {
            "drift": np.sqrt(2) * cosine,
            "break": np.where(date < self.break_date, 1.0, -1.0),
            "none": 1.0,
        }[self.change]
        confounder = self.confounding * weight * index / index.std()
        v, u, treatment_noise, outcome_noise = shocks.standard_normal((4, n_rows))
        w = 0.8 * v + 0.6 * u + 0.5 * treatment_noise
        news = self._impacts()[date] * w + confounder + u + 0.75 * outcome_noise
        y = lfilter([1.0], [1.0, -self.persistence], news)
        names = ["y", "w", "z", *(f"x{number + 1}" for number in range(self.n_controls))]
        values = np.column_stack([y, w, confounder + v, controls])[BURN_IN:]
        return DriftDraw(self, seed, pd.DataFrame(values, columns=names), self.truth)

    def _impacts(self) -> FloatArray:
        values = np.ravel(self.impact)
        knots = np.linspace(0, self.n_periods - 1, len(values))
        return np.interp(np.arange(self.n_periods), knots, values)


@dataclass(frozen=True, eq=False)
class DriftDraw:
    """One sample from a `DriftDesign`.

    Attributes
    ----------
    design : DriftDesign
    seed : int
    data : DataFrame
        The outcome ``y``, the treatment ``w``, the instrument ``z`` and the controls.
    truth : Series
        The true responses, labelled like a fit's ``params``.
    """

    design: DriftDesign
    seed: int
    data: pd.DataFrame = field(repr=False)
    truth: pd.Series = field(repr=False)

    def model(self, **options: Any) -> LPIV:
        """Return the model of this sample, with the controls and one lag of the outcome.

        Parameters
        ----------
        **options
            Passed to `lpiv.LPIV`.
        """
        data = self.data
        controls = data.iloc[:, 3:].assign(lagged_y=data["y"].shift())
        options = {"horizons": self.design.horizons, "control_lags": 1, **options}
        return LPIV(data["y"], data["w"], data["z"], controls, **options)
