"""The table of a comparison: a column per specification and regime."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from lpiv.estimation import Responses
from lpiv.report.estimates import EXACT, path_format, stacked_section
from lpiv.report.layout import Layout, Row, Section, join
from lpiv.report.numbers import format_level, format_range
from lpiv.report.style import horizon_label
from lpiv.results.display.captions import (
    Names,
    describe_errors,
    describe_learners,
    describe_sample,
    response_title,
)
from lpiv.results.display.figures import named_frame, shared, shared_unit, with_intervals
from lpiv.results.estimates import first_stage

#: What may stand under an estimate, and the band that goes with it.
UNCERTAINTIES = {
    "se": "pointwise",
    "ci": "pointwise",
    "simultaneous": "simultaneous",
    "anderson-rubin": "anderson-rubin",
}
_KEYS = {
    "se": "Standard errors in parentheses.",
    "ci": "Pointwise {} confidence intervals in brackets.",
    "simultaneous": "In brackets, {} bands that cover all the horizons shown at once.",
    "anderson-rubin": "Under each estimate, its {} Anderson-Rubin confidence set.",
}

#: The rows at the foot: each one's title, and its text from a column's results and estimates.
STATISTICS: dict[str, tuple[str, Callable[[Responses, pd.DataFrame], str]]] = {
    "nobs": ("Observations", lambda _, rows: format_range(rows["nobs"])),
    "first_stage_f": ("First-stage F", lambda _, rows: format_range(rows["first_stage_f"], 1)),
    "learner": ("Learner", lambda results, _: describe_learners(results)),
    "controls": ("Controls", lambda results, _: f"{results.fit.info.n_controls:,}"),
    "sample": ("Sample", lambda results, _: describe_sample(results)),
    "covariance": ("Covariance", lambda results, _: describe_errors(results)),
}


@dataclass(frozen=True)
class Options:
    """The checked arguments of `compare`."""

    uncertainty: str
    alpha: float
    stars: tuple[float, ...]  # decreasing
    statistics: tuple[str, ...]
    digits: int | None
    caption: str
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Column:
    specification: str
    regime: str
    results: Responses
    rows: pd.DataFrame


def comparison_layout(specifications: Mapping[str, Names], options: Options) -> Layout:
    """Lay out results side by side."""
    frame = named_frame(specifications, options.alpha)
    if options.uncertainty != "se":
        band = UNCERTAINTIES[options.uncertainty]
        frame = with_intervals(frame, specifications, band, options.alpha)
    frame = frame.assign(column=frame.groupby(["specification", "regime"], sort=False).ngroup())
    parts = [
        (key, names.regime(level), names.results.select(regime=level))
        for key, names in specifications.items()
        for level in names.results.view.levels("regime")
    ]
    columns = [_Column(*part, frame[frame["column"] == at]) for at, part in enumerate(parts)]

    sections = []
    for _, rows in frame.groupby("panel"):
        outcome, treatment = shared(rows["outcome"]), shared(rows["treatment"])
        title = response_title(outcome, treatment, rows["cumulative"].all())
        write = path_format(rows, options.digits)
        title = title if outcome or treatment else ""
        sections.append(stacked_section(rows, len(columns), title, write, options.stars))
    if foot := tuple(_foot(frame, columns, options.statistics)):
        sections.append(Section(foot))
    return Layout(
        header=_header(columns, horizon_label(shared_unit(specifications))),
        sections=tuple(sections),
        caption=options.caption,
        notes=(_key(frame, columns, specifications, options), *options.notes),
    )


def _header(columns: Sequence[_Column], corner: str) -> tuple[tuple[str, ...], ...]:
    lower = (corner, *(column.regime or column.specification or "Estimate" for column in columns))
    upper = ("", *(column.specification if column.regime else "" for column in columns))
    return (upper, lower) if any(upper) else (lower,)


def _foot(
    frame: pd.DataFrame, columns: Sequence[_Column], statistics: Sequence[str]
) -> Iterator[Row]:
    # What the panels' titles cannot say, because it differs from column to column.
    for field in ("outcome", "treatment"):
        if (frame.groupby("panel")[field].nunique() > 1).any():
            yield (field.title(), *(shared(column.rows[field]) for column in columns))
    units = [column.results.fit.calendar.period for column in columns]
    if len(set(units)) > 1:
        yield ("Unit of the horizon", *units)
    for name in statistics:
        title, describe = STATISTICS[name]
        texts = [describe(column.results, column.rows) for column in columns]
        if any(texts):
            yield (title, *texts)


def _key(
    frame: pd.DataFrame,
    columns: Sequence[_Column],
    specifications: Mapping[str, Names],
    options: Options,
) -> str:
    """Write the note that explains the table."""
    parts = [_KEYS[options.uncertainty].format(format_level(options.alpha))]
    if options.stars:
        marks = (f"{'*' * (at + 1)}p<{level:g}" for at, level in enumerate(options.stars))
        parts.append(
            f" {', '.join(marks)}{', pointwise' * (options.uncertainty == 'simultaneous')}."
        )
    if frame["identity"].any():
        parts.append(f" An estimate marked {EXACT} holds by construction.")
    if frame["horizon"].min() < 0:
        parts.append(" Negative horizons are placebos.")

    notes = {key: names.results.view.notes for key, names in specifications.items()}
    if len(set(notes.values())) == 1:
        parts += [f" {note}" for note in next(iter(notes.values()))]
    else:
        for key, own in notes.items():
            parts += [" ", key, f": {' '.join(own)}"] if own else []
    weak = [
        join(c.specification, ", " * bool(c.specification and c.regime), c.regime)
        for c in columns
        if first_stage(c.results)["weak"].any()
    ]
    if weak:
        listed = [text for heading in weak for text in ("; ", heading)][1:]
        where = [" for ", *listed] if len(weak) < len(columns) else []
        parts += [" The first stage is weak at one or more horizons", *where, "."]
    return join(*parts)
