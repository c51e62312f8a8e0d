"""The factor design of Yu, Chen, Du and Li: many controls, a confounder and feedback."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lpiv._typing import FloatArray
from lpiv.errors import LPIVError, check_choice, check_flag, check_integer
from lpiv.model import LPIV
from lpiv.simulation.draws import (
    BURN_IN,
    check_number,
    check_persistence,
    check_size,
    true_coefficients,
)

# Covariance of the linear parts of the treatment, the instrument and the outcome's own term.
_SIGNAL_COVARIANCE = np.array([[0.54, 0.1025, 0.06], [0.1025, 0.4975, 0.35], [0.06, 0.35, 0.6775]])
_CONFOUNDING, _TREATMENT_NOISE, _OUTCOME_NOISE = 0.8, 0.7, 0.8
_SECOND_EFFECT, _SECOND_CONFOUNDING, _SECOND_STREAM = -0.35, -0.5, 90901


@dataclass(frozen=True, eq=False)
class FactorControls:
    """The controls of a draw, on its n treatment dates, and the indices that they hide."""

    controls: FloatArray  # (n, q)
    indices: FloatArray  # (n, n_factors), with unit variance


@dataclass(frozen=True, kw_only=True)
class FactorDesign:
    """The simulation design of Yu, Chen, Du and Li. The defaults are their main setting.

    The controls U are noisy measurements of a few persistent factors. With S the standardised
    indices of U, c a confounder that nobody observes and v a persistent series::

        z(t)     = g'S(t) + v(t)
        w(t)     = d'S(t) + relevance v(t) + 0.8 c(t) + noise
        y(t + h) = 0.8 exp(-h / 8) w(t) + k'S(t) + 0.8 c(t) + exclusion v(t) + MA(h) noise

    Parameters
    ----------
    n_periods : int
        Usable dates. The calendar has `horizon` more.
    n_controls : int
    n_factors : int
        At least 3, or 4 with `nonlinear_outcome`.
    horizon : int
        The one horizon h at which the outcome is generated.
    factor_persistence, noise_persistence, instrument_persistence : float
        AR(1) coefficients of the factors, of each control's own noise, and of v.
    feedback : float
        Correlation of v's innovation with the previous period's confounder. The instrument stays
        valid, but folds that ignore time are biased.
    relevance : float
        The first-stage coefficient.
    exclusion : float
        The instrument's direct effect on the outcome. Anything but 0 makes it invalid.
    nonlinear_treatment, nonlinear_instrument, nonlinear_outcome : float
        Standard deviation of a quadratic function of S added to each equation.
    second_outcome : bool
        Add an outcome whose effect is -0.35. The two are then called ``y1`` and ``y2``.

    Examples
    --------
    >>> from lpiv.simulation import FactorDesign
    >>> draw = FactorDesign(n_periods=300, n_controls=100).draw(seed=0)
    >>> draw.truth.round(3).to_dict()
    {'w.h4': 0.485}
    >>> draw.data.shape, draw.controls.shape
    ((304, 3), (304, 100))
    """

    n_periods: int = 500
    n_controls: int = 1000
    n_factors: int = 6
    horizon: int = 4
    factor_persistence: float = 0.8
    noise_persistence: float = 0.2
    instrument_persistence: float = 0.8
    feedback: float = 0.9
    relevance: float = 0.6
    exclusion: float = 0.0
    nonlinear_treatment: float = 0.0
    nonlinear_instrument: float = 0.0
    nonlinear_outcome: float = 0.0
    second_outcome: bool = False

    def __post_init__(self) -> None:
        # Plain types, so that equal designs print, hash and resume alike.
        checked: dict[str, Any] = {
            "second_outcome": check_flag("second_outcome", self.second_outcome)
        }
        for name, least in (("n_periods", 2), ("n_controls", 1), ("n_factors", 3), ("horizon", 0)):
            checked[name] = check_integer(name, getattr(self, name), least)
        for name in ("factor_persistence", "noise_persistence", "instrument_persistence"):
            checked[name] = check_persistence(name, getattr(self, name))
        for name in vars(self).keys() - checked.keys():
            checked[name] = check_number(name, getattr(self, name))
        vars(self).update(checked)
        check_size(self.n_periods, self.n_controls, self.horizon)
        if abs(self.feedback) > 1:
            raise LPIVError(f"feedback is a correlation, between -1 and 1, not {self.feedback}.")
        if self.n_controls <= self.n_factors:
            raise LPIVError(
                f"n_controls={self.n_controls} cannot measure n_factors={self.n_factors}. "
                "Use more controls than factors."
            )
        if self.nonlinear_outcome and self.n_factors < 4:
            raise LPIVError("nonlinear_outcome involves the fourth factor. Use n_factors >= 4.")

    @property
    def truth(self) -> pd.Series:
        """The causal effect, labelled like a fit's ``params``."""
        return self._labelled(self._effects)

    def draw(self, seed: int) -> "FactorDraw":
        """Simulate one sample. Designs that differ in a parameter share a seed's random numbers.

        Examples
        --------
        >>> from lpiv.simulation import FactorDesign
        >>> FactorDesign().draw(203609170).data["w"].head(1).round(6).tolist()
        [-1.073325]
        """
        seed = check_integer("seed", seed, 0)
        return self._draw(seed, self._panel(seed))

    def target(self, controls: str | int = "exact", *, instrument: bool = True) -> pd.Series:
        """Return what an estimator converges to, which is `truth` only if it is well specified.

        Parameters
        ----------
        controls : {"exact", "linear"} or int
            What the estimator removes: the true conditional means, the best linear function of
            all controls, or that of the first so many (0 for an intercept alone).
        instrument : bool
            False for least squares, where the treatment is its own instrument.

        Examples
        --------
        >>> from lpiv.simulation import FactorDesign
        >>> FactorDesign().target(controls=4).round(6).tolist()
        [1.003048]
        >>> FactorDesign(exclusion=0.12).target().round(3).tolist()
        [0.685]
        """
        # Write each series less its fitted mean in uncorrelated parts of unit variance.
        linear, quadratic = self._coefficients()
        covariance = linear @ self._unexplained(controls) @ linear.T
        if controls != "exact":
            covariance += quadratic @ quadratic.T
        shocks = self._shock_loadings()
        covariance += shocks @ shocks.T
        moments = covariance[1 if check_flag("instrument", instrument) else 0]
        if abs(moments[0]) < 1e-12:
            raise LPIVError("The instrument is irrelevant in this design, so IV has no target.")
        return self._labelled(self._effects + moments[2:] / moments[0])

    @property
    def _outcomes(self) -> list[str]:
        return ["y1", "y2"] if self.second_outcome else ["y"]

    @property
    def _effects(self) -> FloatArray:
        return np.array([0.8 * np.exp(-self.horizon / 8), _SECOND_EFFECT][: len(self._outcomes)])

    def _labelled(self, values: FloatArray) -> pd.Series:
        paths = dict(zip(self._outcomes, values[:, None], strict=True))
        return true_coefficients(paths, [self.horizon])

    def _loadings(self) -> FloatArray:
        """The first columns of the real Fourier basis: 1, cos, sin, cos 2x, sin 2x, ..."""
        column = np.arange(self.n_factors)
        angles = np.outer(
            2 * np.pi * np.arange(self.n_controls) / self.n_controls, (column + 1) // 2
        )
        loadings = np.sqrt(2) * np.where(column % 2, np.cos(angles), np.sin(angles))
        loadings[:, 0] = 1
        return loadings

    def _coefficients(self) -> tuple[FloatArray, FloatArray]:
        """Rows w, z and each outcome's own term; columns S, and the three quadratics of S."""
        angles = np.pi * (np.arange(self.n_factors) + 0.5) / self.n_factors
        embedding = np.array([np.ones_like(angles), np.cos(angles), np.cos(2 * angles)])
        embedding *= np.sqrt(np.array([[1], [2], [2]]) / self.n_factors)
        linear = np.vstack(
            [np.linalg.cholesky(_SIGNAL_COVARIANCE) @ embedding, 0.6 * np.cos(angles)]
        )
        quadratic = np.zeros((4, 3))
        quadratic[0, 0], quadratic[1, 1] = self.nonlinear_treatment, self.nonlinear_instrument
        quadratic[2, 1:] = self.nonlinear_outcome / np.sqrt(2)
        rows = 2 + len(self._outcomes)
        return linear[:rows], quadratic[:rows]

    def _shock_loadings(self) -> FloatArray:
        """The same rows; columns v, the confounder, and the noises of w, y1 and y2."""
        loadings = [
            [self.relevance, _CONFOUNDING, _TREATMENT_NOISE, 0, 0],
            [1, 0, 0, 0, 0],
            [self.exclusion, _CONFOUNDING, 0, _OUTCOME_NOISE, 0],
            [0, _SECOND_CONFOUNDING, 0, 0, _OUTCOME_NOISE],
        ]
        return np.array(loadings[: 2 + len(self._outcomes)])

    def _unexplained(self, controls: str | int) -> FloatArray:
        """The variance of S that a projection on the controls leaves."""
        if isinstance(controls, str):
            check_choice("controls", controls, ("exact", "linear"))
            return np.zeros((self.n_factors, self.n_factors))
        if check_integer("controls", controls, 0) > self.n_controls:
            raise LPIVError(f"controls={controls} is more than the design's {self.n_controls}.")
        loadings = self._loadings()[:controls]
        explained = loadings.T @ np.linalg.solve(loadings @ loadings.T + np.eye(controls), loadings)
        return np.eye(self.n_factors) - (1 + 1 / self.n_controls) * explained

    @property
    def _panel_key(self) -> tuple[float, ...]:
        """Designs that agree in these have the same controls for a seed."""
        sizes = self.n_periods, self.n_controls, self.n_factors
        return (*sizes, self.factor_persistence, self.noise_persistence)

    def _panel(self, seed: int) -> FactorControls:
        n_rows, loadings = BURN_IN + self.n_periods, self._loadings()
        factor_stream, noise_stream = _streams(seed)[:2]
        factors = factor_stream.standard_normal((n_rows, self.n_factors))
        noise = noise_stream.standard_normal((n_rows, self.n_controls))
        controls = _autoregress(noise, self.noise_persistence)
        controls += _autoregress(factors, self.factor_persistence) @ loadings.T
        indices = controls @ loadings / np.sqrt(self.n_controls * (self.n_controls + 1))
        controls /= np.sqrt(self.n_factors + 1)
        return FactorControls(controls, indices)

    def _shocks(self, seed: int) -> FloatArray:
        """The columns of `_shock_loadings`, dated by the treatment."""
        n_rows, window = BURN_IN + self.n_periods, self.horizon + 1
        *streams, outcome_stream = _streams(seed)[2:]
        confounder, innovation, noise = (stream.standard_normal(n_rows) for stream in streams)
        innovation[1:] *= np.sqrt(1 - self.feedback**2)
        innovation[1:] += self.feedback * confounder[:-1]
        columns = [_autoregress(innovation, self.instrument_persistence)]
        columns += [confounder[BURN_IN:], noise[BURN_IN:]]
        for stream in (outcome_stream, np.random.default_rng([seed, _SECOND_STREAM])):
            errors = stream.standard_normal(n_rows + self.horizon)[BURN_IN:]
            columns.append(sliding_window_view(errors, window).sum(axis=1) / np.sqrt(window))
        return np.column_stack(columns)

    def _draw(self, seed: int, panel: FactorControls) -> "FactorDraw":
        linear, quadratic = self._coefficients()
        indices = panel.indices
        # With three factors the product has no weight, and any column will do for the fourth.
        product = indices[:, 2] * indices[:, min(3, self.n_factors - 1)]
        terms = np.column_stack([(indices[:, :2] ** 2 - 1) / np.sqrt(2), product])
        means = indices @ linear.T + terms @ quadratic.T
        values = means + self._shocks(seed) @ self._shock_loadings().T
        controls = np.full((self.n_periods + self.horizon, self.n_controls), np.nan)
        controls[: self.n_periods] = panel.controls
        return FactorDraw(
            design=self,
            seed=seed,
            data=self._on_calendar(values),
            controls=pd.DataFrame(controls, columns=_control_names(self.n_controls), copy=False),
            means=self._on_calendar(means),
            truth=self.truth,
        )

    def _on_calendar(self, equations: FloatArray) -> pd.DataFrame:
        """Add the treatment's effect to the outcomes, and date them `horizon` periods later."""
        table = np.full((self.n_periods + self.horizon, equations.shape[1]), np.nan)
        table[self.horizon :, :-2] = equations[:, 2:] + equations[:, :1] * self._effects
        table[: self.n_periods, -2:] = equations[:, :2]
        return pd.DataFrame(table, columns=[*self._outcomes, "w", "z"])


@dataclass(frozen=True, eq=False)
class FactorDraw:
    """One sample from a `FactorDesign`.

    Attributes
    ----------
    design : FactorDesign
    seed : int
    data : DataFrame
        The outcome ``y``, the treatment ``w`` and the instrument ``z``, each at its own date.
    controls : DataFrame
    means : DataFrame
        The mean of each entry of `data` given the controls at the treatment's date.
    truth : Series
        The causal effect, labelled like a fit's ``params``.
    """

    design: FactorDesign
    seed: int
    data: pd.DataFrame = field(repr=False)
    controls: pd.DataFrame = field(repr=False)
    means: pd.DataFrame = field(repr=False)
    truth: pd.Series = field(repr=False)

    def model(
        self, *, n_controls: int | None = None, instrument: bool = True, **options: Any
    ) -> LPIV:
        """Return the model of this sample, ready to fit.

        Parameters
        ----------
        n_controls : int, optional
            Use only the first so many controls.
        instrument : bool
            False leaves the instrument out, for a plain local projection.
        **options
            Passed to `lpiv.LPIV`.
        """
        controls = self.controls
        if n_controls is not None:
            if check_integer("n_controls", n_controls, 0) > controls.shape[1]:
                raise LPIVError(
                    f"n_controls={n_controls} is more than the {controls.shape[1]} drawn."
                )
            controls = controls.iloc[:, :n_controls] if n_controls else None
        return self._model(self.data, controls, check_flag("instrument", instrument), options)

    def oracle(self) -> LPIV:
        """Return the model of the data less their true means. Fit it with ``"zero"``."""
        return self._model(self.data - self.means, None, True, {})

    def _model(
        self,
        data: pd.DataFrame,
        controls: pd.DataFrame | None,
        instrument: bool,
        options: dict[str, Any],
    ) -> LPIV:
        if "horizons" in options:
            raise LPIVError(
                f"This outcome is generated at horizon {self.design.horizon} alone. Set "
                "FactorDesign(horizon=...) for another, or use ProxySVAR for a whole path."
            )
        outcome = [data[name] for name in self.design._outcomes]
        instruments = data["z"] if instrument else None
        return LPIV(
            outcome, data["w"], instruments, controls, horizons=[self.design.horizon], **options
        )


def _streams(seed: int) -> list[np.random.Generator]:
    """Factors, their noise, the confounder, and the noises of instrument, treatment and outcome."""
    return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(6)]


def _autoregress(draws: FloatArray, persistence: float) -> FloatArray:
    """Turn white noise, in place, into a stationary AR(1) of unit variance; drop the burn-in."""
    draws[1:] *= np.sqrt(1 - persistence**2)
    if draws[0].size < 100:
        from scipy.signal import lfilter

        return lfilter([1.0], [1.0, -persistence], draws, axis=0)[BURN_IN:]
    # lfilter walks down each column, which is slow on a wide panel.
    for previous, row in pairwise(draws):
        row += persistence * previous
    return draws[BURN_IN:]


@lru_cache(maxsize=8)
def _control_names(n_controls: int) -> pd.Index:
    # Plain objects: pandas' own strings are slow to read one by one.
    return pd.Index([f"u{number}" for number in range(1, n_controls + 1)], dtype=object)
