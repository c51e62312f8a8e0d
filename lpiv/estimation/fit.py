"""Everything that a fit leaves behind, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from lpiv._typing import BoolArray, FloatArray, IntArray
from lpiv.crossfit import Adjustment, Learning, Residuals
from lpiv.design import Calendar, Design, Rows
from lpiv.estimation.settings import Settings
from lpiv.inference.gmm import Estimate
from lpiv.inference.moments import Moments
from lpiv.learners import hooks


@dataclass(frozen=True)
class ModelInfo:
    """What was fitted: the names in a design, without its data."""

    formula: str | None
    outcomes: tuple[str, ...]
    treatments: tuple[str, ...]
    instruments: tuple[str, ...]  # a bare regressor is here and in `treatments`
    regime: str | None  # the regime's name
    n_controls: int
    control_lags: int
    dropped_controls: tuple[str, ...]
    transforms: Mapping[str, str]  # {"UNRATE": "monthly change"}

    @classmethod
    def of(cls, design: Design) -> "ModelInfo":
        return cls(
            formula=design.formula,
            outcomes=design.outcomes,
            treatments=design.treatments,
            instruments=design.instruments,
            regime=design.regime,
            n_controls=len(design.control_names),
            control_lags=design.control_lags,
            dropped_controls=design.dropped_controls,
            transforms=dict(design.transforms),
        )

    @property
    def endogenous(self) -> tuple[str, ...]:
        return tuple(name for name in self.treatments if name not in self.instruments)

    @property
    def excluded(self) -> tuple[str, ...]:
        """The instruments proper."""
        return tuple(name for name in self.instruments if name not in self.treatments)


@dataclass(frozen=True, eq=False)
class Method:
    """What was done to some cells, once every "auto" had been settled."""

    learners: Mapping[str, str]  # a description by role; "instrument" only if there is one
    n_folds: int | None = None  # None without cross-fitting
    splitter: str | None = None  # the class name of the user's splitter
    weighting: str = "2sls"
    adjusted: bool = False  # whether the scores allow for the fit of the controls
    jackknife: bool = False  # whether they do so by the block jackknife
    events: tuple[str, ...] = ()  # controls partialled out as event dummies, at some horizon

    @classmethod
    def of(
        cls, design: Design, learning: Learning, residuals: Sequence[Residuals], weighting: str
    ) -> "Method":
        events = tuple(dict.fromkeys(name for left in residuals for name in left.events))
        n_learned, rule = max(len(design.control_names) - len(events), 0), learning.rule
        return cls(
            learners={k: hooks.describe(one, n_learned) for k, one in learning.learners.items()},
            n_folds=max(len(left.training) for left in residuals) if rule.cross_fits else None,
            splitter=None if rule.splitter is None else type(rule.splitter).__name__,
            weighting=weighting,
            adjusted=bool(learning.adjustment),
            jackknife=Adjustment.JACKKNIFE in learning.adjustment,
            events=events,
        )


@dataclass(frozen=True, eq=False)
class CellFit:
    """One outcome at one horizon in one regime, with its s responses."""

    outcome: str
    horizon: int
    regime: str | None
    method: Method
    moments: Moments
    estimate: Estimate
    r2: FloatArray  # (1 + s + r,) against the training mean; NaN for a constant series
    n_used: FloatArray  # (1 + s + r,) controls or factors; NaN for a learner that does not say
    buffer: int
    fold: IntArray  # (n,) the fold that predicts each row
    training: BoolArray  # (folds, n) the rows that train each fold

    @property
    def rows(self) -> Rows:
        return self.moments.sample.rows

    @property
    def coef(self) -> FloatArray:
        """The (s,) responses."""
        return self.estimate.coef

    @cached_property
    def influence(self) -> FloatArray:
        """Each row's (n, s) contribution to the responses' errors."""
        return self.estimate.influence(self.moments)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's cells, ordered by outcome, regime and horizon."""

    info: ModelInfo
    calendar: Calendar
    cells: tuple[CellFit, ...]
    # What a refit needs. A saved file holds neither.
    design: Design | None = None
    settings: Settings | None = None

    def instrumented(self, cell: int) -> Moments:
        """Return a cell's moments for the endogenous treatments and the instruments proper."""
        info = self.info
        bare = [name for name in info.treatments if name in info.instruments]
        return self.cells[cell].moments.partial_out(
            [info.treatments.index(name) for name in bare],
            [info.instruments.index(name) for name in bare],
        )
