"""The words that tables and figures use for a fit's variables and settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpiv.errors import LPIVError, check_choice, listing
from lpiv.estimation import Responses
from lpiv.report.layout import Label, join
from lpiv.report.numbers import format_range
from lpiv.report.style import date_label


@dataclass(frozen=True)
class Names:
    """How the variables of some results are shown, given the user's `labels`."""

    results: Responses
    labels: Mapping[str, str]

    def variable(self, name: str) -> str:
        """Return a variable's label, or else its name with any transformation."""
        if name in self.labels:
            return Label(self.labels[name])
        transform = self.results.fit.info.transforms.get(name)
        return f"{name} ({transform})" if transform else name

    def regime(self, level: str | None) -> str:
        name = self.results.view.regime_name
        if level is None or name is None:
            return ""
        if (key := f"{name}={level}") in self.labels:
            return Label(self.labels[key])
        return join(Label(self.labels[name]) if name in self.labels else name, f" = {level}")


def check_labels(labels: Any, results: Sequence[Responses]) -> Mapping[str, str]:
    """Check that each key of `labels` names something that the results show."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping) or not all(isinstance(v, str) for v in labels.values()):
        raise LPIVError(
            f"labels must map names to text, as in {{'HOUST': 'Housing starts'}}, not {labels!r}."
        )
    known: list[str] = []
    for one in results:
        view, info = one.view, one.fit.info
        groups = [view.levels("outcome"), view.levels("treatment")]
        if view.regime_name is not None:
            groups.append([f"{view.regime_name}={level}" for level in view.levels("regime")])
            known.append(view.regime_name)
        for names in groups:
            shown = [labels.get(name, name) for name in names]
            if twins := [name for name in names if shown.count(labels.get(name, name)) > 1]:
                raise LPIVError(f"labels gives {listing(twins)} the same text. Let them differ.")
            known += names
        known += [*info.outcomes, *info.treatments]  # so that one dict serves every selection
    for key in labels:
        check_choice("A key of labels", key, dict.fromkeys(known))
    return dict(labels)


def response_title(outcome: str, treatment: str, cumulative: bool = False) -> str:
    """Write "Response of y to w", leaving out a part that is empty."""
    parts = ["Cumulative response" if cumulative else "Response"]
    parts += [" of ", outcome] if outcome else []
    parts += [" to ", treatment] if treatment else []
    return join(*parts)


def describe_sample(results: Responses) -> str:
    """Write the first and the last date of the treatment."""
    index, cells = results.fit.calendar.index, results.cells
    first, last = (
        min(cell.rows.date[0] for cell in cells),
        max(cell.rows.date[-1] for cell in cells),
    )
    return f"{date_label(index[first])} to {date_label(index[last])}"


def describe_learners(results: Responses) -> str:
    learners = results.methods[0].learners
    kinds = dict.fromkeys(learners.values())
    if not results.fit.info.n_controls and list(kinds) == ["mean"]:
        return "none"
    if len(kinds) == 1:
        return next(iter(kinds))
    return "; ".join(
        f"{kind} for the {' and '.join(role for role in learners if learners[role] == kind)}"
        for kind in kinds
    )


def describe_errors(results: Responses) -> str:
    """Name the covariance, and the score unless it is the default."""
    method, covariance = results.methods[0], results.describe_covariance()
    if method.jackknife:
        return f"{covariance}, block jackknife"
    return covariance + ", not adjusted" * (method.n_folds is not None and not method.adjusted)


def counted(values: Iterable[float], noun: str) -> str:
    """Write "1 lag" or "12 to 25 lags"."""
    amount = format_range(values)
    return f"{amount} {noun}{'' if amount == '1' else 's'}"


def horizon_list(horizons: Iterable[int]) -> str:
    """Write "horizon 3" or "horizons 0 to 4, 7"."""
    values = np.unique(list(horizons))
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else listing(run) for run in runs]
    return f"horizon{'s' * (len(values) > 1)} {listing(parts)}"
