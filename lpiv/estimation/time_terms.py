"""The functions of time behind `drift` and `breaks`, and how many controls can carry them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpiv._typing import FloatArray, IntArray
from lpiv.dates import on_or_after
from lpiv.dates.frequency import show_date
from lpiv.design import Calendar, Cell, Design
from lpiv.errors import LPIVError, check_integer
from lpiv.inference.time_terms import polynomials


@dataclass(frozen=True)
class TimeTerms:
    """Polynomials in time up to a degree, and a step at each break. False if there are none."""

    degree: int = 0
    breaks: tuple[int, ...] = ()  # the increasing calendar positions at which a span begins

    @classmethod
    def read(cls, design: Design, drift: Any, breaks: Any) -> "TimeTerms":
        """Check the `drift` and `breaks` arguments."""
        degree = 0 if drift is None else check_integer("drift, a polynomial's degree,", drift, 0)
        if breaks is None:
            return cls(degree)
        index, starts = design.calendar.index, set()
        first = min(cell.rows.date[0] for cell in design.cells)
        last = max(cell.rows.date[-1] for cell in design.cells)
        several = isinstance(breaks, Iterable) and not isinstance(breaks, str)
        for date in breaks if several else [breaks]:
            start = len(index) - int(on_or_after(index, date, "breaks").sum())
            if not first < start <= last:
                raise LPIVError(
                    f"The break {date!r} is outside the sample, whose treatment dates run from "
                    f"{show_date(index[first])} to {show_date(index[last])}. A break is the first "
                    "date of a new span, so choose one after the first of those, up to the last."
                )
            starts.add(start)
        return cls(degree, tuple(sorted(starts)))

    def __len__(self) -> int:
        return self.degree + len(self.breaks)

    def dates(self, calendar: Calendar) -> list[str]:
        """The breaks, as text."""
        return [show_date(calendar.index[start]) for start in self.breaks]

    def names(self, calendar: Calendar) -> list[str]:
        powers = [f"time({power + 1})" for power in range(self.degree)]
        return powers + [f"from {date}" for date in self.dates(calendar)]

    def within(self, dates: IntArray) -> "TimeTerms":
        """Leave out the breaks that start no new span of these dates, as in a brief regime."""
        splits = dict(zip(np.searchsorted(dates, self.breaks), self.breaks, strict=True))
        return TimeTerms(self.degree, tuple(s for n, s in splits.items() if 0 < n < len(dates)))

    def values(self, calendar: Calendar, dates: IntArray) -> FloatArray:
        """Return the terms on the calendar, with polynomials that are orthogonal over `dates`."""
        steps = np.arange(len(calendar.index))[:, None] >= np.array(self.breaks, dtype=int)
        return np.hstack([polynomials(len(calendar.index), self.degree, dates), steps])

    def room(self, calendar: Calendar, cell: Cell, dates: IntArray, n_controls: int) -> int:
        """Return how many controls can carry the terms on a cell's rows: `n_controls` or more."""
        spare = cell.instruments.shape[1] + 1  # rows for the responses and a residual
        where = f"At horizon {cell.horizon}" + f" in regime {cell.regime}" * bool(cell.regime)
        needed, index = n_controls + 1 + spare, calendar.index
        spans = np.split(dates, np.searchsorted(dates, self.breaks))
        if self.breaks and len(short := min(spans, key=len)) < needed:
            advice = "Use fewer controls, or keep fewer and let a learner choose among the rest."
            if len(dates) > 2 * needed and dates[needed - 1] < dates[-needed]:
                advice = (
                    f"Put breaks between {show_date(index[dates[needed - 1] + 1])} and "
                    f"{show_date(index[dates[-needed]])}, with at least {needed} rows between "
                    "them, or use fewer controls."
                )
            raise LPIVError(
                f"{where}, the span from {show_date(index[short[0]])} to "
                f"{show_date(index[short[-1]])} has {len(short)} usable rows, but an intercept and "
                f"{n_controls} controls with effects of their own need {needed}. {advice}"
            )
        # Beyond the square root, a polynomial swings freely between the first and the last dates.
        highest = min(
            math.isqrt(len(np.unique(dates))),
            (len(dates) - spare) // (n_controls + 1) - len(spans),
        )
        if self.degree > max(highest, 0):
            advice = f"drift={highest} or less" if highest > 0 else "no drift"
            raise LPIVError(
                f"{where}, drift={self.degree} is too high for {len(dates)} usable rows, with an "
                f"intercept and {n_controls} controls that each get {len(self)} time terms. Use "
                f"{advice}, or fit fewer controls by least squares."
            )
        return min((len(dates) - spare) // (1 + len(self)), min(map(len, spans)) - spare) - 1


NO_TIME_TERMS = TimeTerms()
