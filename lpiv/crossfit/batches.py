"""Cells that share their dates and folds, gathered so that each distinct series is learned once."""

from dataclasses import dataclass

import numpy as np

from lpiv._typing import FloatArray, IntArray
from lpiv.crossfit.events import Events, find_events
from lpiv.crossfit.folds import Split
from lpiv.crossfit.learning import Learning
from lpiv.design import Cell, Design
from lpiv.errors import LPIVError, listing
from lpiv.learners import hooks
from lpiv.learners.base import Learner


@dataclass(frozen=True, eq=False)
class Batch:
    """Cells with the same n dates, control rows and buffer, and their k distinct series."""

    cells: tuple[Cell, ...]
    columns: IntArray  # (cells, 1 + s + r): each cell's outcome, treatments and instruments
    series: FloatArray  # (n, k)
    learners: tuple[tuple[Learner, IntArray], ...]  # each with the series that it learns
    pairs: IntArray  # (p, 2): the series whose products enter a moment, in both orders
    buffer: int
    splits: tuple[Split, ...]
    events: Events


def control_block(controls: FloatArray, rows: IntArray) -> FloatArray:
    """Return increasing rows of the controls, without a copy when they are consecutive."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return controls[rows[0] : rows[-1] + 1]
    return controls.take(rows, axis=0)


def gather(design: Design, learning: Learning) -> list[Batch]:
    """Sort a design's cells into batches."""
    groups: dict[tuple[int, int, bytes], list[Cell]] = {}
    for cell in design.cells:
        buffer = learning.rule.buffer_at(cell.horizon, len(cell.rows))
        groups.setdefault((buffer, min(cell.horizon, 0), cell.rows.position.tobytes()), []).append(
            cell
        )
    batches = []
    failures: dict[int, LPIVError] = {}
    for (buffer, *_), cells in groups.items():
        try:
            batches.append(_batch(design, cells, learning, buffer))
        except LPIVError as error:
            failures.update({cell.horizon: error for cell in cells})
    if failures:
        first = min(failures, key=abs)
        shorter = [h for h in design.horizons if abs(h) < abs(first) and h * first >= 0]
        limit = (
            f" The longest of these horizons that works is {max(shorter, key=abs)}."
            if shorter
            else ""
        )
        raise LPIVError(f"At horizon {first}: {failures[first]}{limit}") from failures[
            first
        ].__cause__
    return batches


def _batch(design: Design, cells: list[Cell], learning: Learning, buffer: int) -> Batch:
    # A bare regressor is its own instrument, so both must have the same residual.
    names = [
        "outcome",
        *["treatment"] * len(design.treatments),
        *[
            "treatment" if name in design.treatments else "instrument"
            for name in design.instruments
        ],
    ]
    by_column = [learning.learners[name] for name in names]
    seen: dict[tuple[int, bytes], int] = {}
    series: list[FloatArray] = []
    owners: list[Learner] = []
    columns = np.empty((len(cells), len(names)), dtype=np.intp)
    for i, cell in enumerate(cells):
        variables = [cell.response, *cell.treatments.T, *cell.instruments.T]
        for j, (learner, values) in enumerate(zip(by_column, variables, strict=True)):
            columns[i, j] = seen.setdefault((id(learner), values.tobytes()), len(series))
            if columns[i, j] == len(series):
                series.append(values)
                owners.append(learner)
    learners = tuple(
        (learner, np.flatnonzero([owner is learner for owner in owners]))
        for learner in {id(owner): owner for owner in owners}.values()
    )
    first_instrument = 1 + len(design.treatments)
    pairs = {(a, b) for row in columns.tolist() for a in row for b in row[first_instrument:]}
    splits = learning.rule.split(cells[0].rows.date, buffer)
    training_sets = [split.train for split in splits]
    if any(hooks.is_contiguous(learner) for learner, _ in learners):
        training_sets += [split.longest_stretch() for split in splits]
    events = _events(design, cells[0], training_sets)
    for learner, _ in learners:
        hooks.check_size(
            learner,
            min(len(split.train) for split in splits),
            len(design.control_names) - len(events.columns),
            spare=0 if learning.rule.cross_fits else len(design.instruments),
        )
    return Batch(
        cells=tuple(cells),
        columns=columns,
        series=np.column_stack(series),
        learners=learners,
        pairs=np.array(sorted(pairs | {(b, a) for a, b in pairs})),
        buffer=buffer,
        splits=splits,
        events=events,
    )


def _events(design: Design, cell: Cell, training_sets: list[IntArray]) -> Events:
    events = find_events(control_block(design.controls, cell.control_rows), training_sets)
    if events.rank > len(cell.rows) / 2:
        raise LPIVError(
            f"{len(events.columns)} controls are constant on some "
            f"fold's training dates ({listing(design.control_names[j] for j in events.columns)})"
            f", too many to partial out of {len(cell.rows)} dates as event dummies. Drop some, "
            "or use more folds."
        )
    return events
