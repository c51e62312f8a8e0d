"""Cross-fitting a whole design: every fold of every batch, put back together cell by cell."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lpiv._typing import BoolArray, FloatArray, IntArray
from lpiv.crossfit.adjusted_score import adjusted
from lpiv.crossfit.batches import Batch, control_block, gather
from lpiv.crossfit.identities import find_identities
from lpiv.crossfit.jackknife import jackknife_scores, orthonormal_basis
from lpiv.crossfit.learning import Adjustment, Learning
from lpiv.crossfit.threads import Threads
from lpiv.crossfit.training import FoldFit, fit_fold
from lpiv.design import Cell, Design
from lpiv.learners import OLS, PCR, Mean, Ridge, Zero

# Threads pay once the training sets hold this many numbers between them. A decomposition costs
# little per number; other learners cost more, and pay again for every response.
_LARGE_JOB = 2_000_000
_DECOMPOSING = (OLS, PCR, Ridge, Mean, Zero)


@dataclass(frozen=True, eq=False)
class Residuals:
    """A cell's outcome, s treatments and r instruments (d columns), less their predictions.

    ``scores[t, a, b]`` is date t's part in the sum of column a times instrument b: their product,
    and with the adjustment also what t does to that sum by training the other folds.
    """

    values: FloatArray  # (n, d)
    scores: FloatArray  # (n, d, r)
    unexplained: FloatArray  # (d,) squared error relative to the training mean's: 1 - R2
    n_used: FloatArray  # (d,) controls or factors in use, averaged over folds
    n_nuisance: int  # the intercept, and the controls fitted on these very dates
    identity: FloatArray | None  # (s,) the response, where the data fix it exactly
    buffer: int
    fold: IntArray  # (n,) the fold that predicts each date
    training: BoolArray  # (folds, n)
    events: tuple[str, ...]


def cross_fit(design: Design, learning: Learning, threads: Threads) -> list[Residuals]:
    """Residualise each of the design's cells on the controls."""
    batches = gather(design, learning)
    work = [(batch, split) for batch in batches for split in batch.splits]
    sizes = [batch.series.shape[1] for batch, _ in work]
    cheap = all(isinstance(learner, _DECOMPOSING) for learner in learning.learners.values())
    numbers = design.controls.shape[1] * sum(
        len(split.train) * (1 if cheap else 10 * size)
        for (_, split), size in zip(work, sizes, strict=True)
    )
    derivative = Adjustment.DERIVATIVE in learning.adjustment
    tasks = [functools.partial(fit_fold, design.controls, *pair, derivative) for pair in work]
    fits = iter(threads.run(tasks, sizes, large=numbers >= _LARGE_JOB))
    by_cell: dict[Cell, Residuals] = {}
    for batch in batches:
        folds = list(itertools.islice(fits, len(batch.splits)))
        residuals = _assemble(design, batch, folds)
        if Adjustment.JACKKNIFE in learning.adjustment:
            residuals = _jackknifed(design, batch, residuals)
        by_cell.update(zip(batch.cells, residuals, strict=True))
    return [by_cell[cell] for cell in design.cells]


def _assemble(design: Design, batch: Batch, fits: list[FoldFit]) -> Iterator[Residuals]:
    n_dates, n_series = batch.series.shape
    fold = np.empty(n_dates, dtype=np.intp)
    training = np.zeros((len(fits), n_dates), dtype=bool)
    residuals, baseline = batch.series.copy(), batch.series.copy()
    for number, (split, fit) in enumerate(zip(batch.splits, fits, strict=True)):
        fold[split.test], training[number, split.train] = number, True
        residuals[split.test] -= fit.predicted
        baseline[split.test] -= fit.mean

    first, second = batch.pairs.T
    terms = sum(fit.terms for fit in fits if fit.terms is not None)
    if len(batch.events.columns):
        effects = batch.events.effects(residuals)
        residuals -= batch.events.values @ effects
        baseline -= batch.events.values @ batch.events.effects(baseline)
        for fit in fits:
            if fit.event_terms is not None:
                terms = terms - np.einsum(
                    "tpe,ep->tp", fit.event_terms[:, first], effects[:, second]
                )
    place = np.zeros((n_series, n_series), dtype=np.int32)
    place[first, second] = np.arange(len(first))
    scores: FloatArray = residuals[:, first] * residuals[:, second]
    if isinstance(terms, np.ndarray):
        scores = adjusted(scores, terms, place[second, first])

    spread = (baseline**2).sum(axis=0)
    varies = (spread > 0) & (np.ptp(batch.series, axis=0) > 0)
    unexplained = np.divide(
        (residuals**2).sum(axis=0), spread, out=np.full(n_series, np.nan), where=varies
    )
    n_used = np.mean([fit.n_used for fit in fits], axis=0)
    events = tuple(design.control_names[column] for column in batch.events.columns)
    first_instrument = 1 + len(design.treatments)
    in_sample, n_events = bool(training.all()), batch.events.rank
    for columns, identity in zip(batch.columns, _identities(design, batch), strict=True):
        pairs = place[columns[:, None], columns[first_instrument:]]
        yield Residuals(
            values=residuals[:, columns],
            # In C order, as after pickling, so that a copy of the results rounds the same way.
            scores=np.ascontiguousarray(scores[:, pairs]),
            unexplained=unexplained[columns],
            n_used=n_used[columns],
            n_nuisance=1 + (int(np.fmax.reduce([0, *n_used[columns]])) if in_sample else n_events),
            identity=identity,
            buffer=batch.buffer,
            fold=fold,
            training=training,
            events=events,
        )


def _jackknifed(design: Design, batch: Batch, plain: Iterator[Residuals]) -> Iterator[Residuals]:
    basis = orthonormal_basis(control_block(design.controls, batch.cells[0].control_rows))
    for cell, left in zip(batch.cells, plain, strict=True):
        scores = jackknife_scores(basis, left.values, len(design.instruments), cell.horizon)
        yield replace(left, scores=scores)


def _identities(design: Design, batch: Batch) -> list[FloatArray | None]:
    controls = control_block(design.controls, batch.cells[0].control_rows)
    alike: dict[tuple[int, ...], list[int]] = {}
    for i, columns in enumerate(batch.columns[:, 1 : 1 + len(design.treatments)].tolist()):
        alike.setdefault(tuple(columns), []).append(i)
    found: dict[int, FloatArray | None] = {}
    for treatments, cells in alike.items():
        outcomes = batch.series[:, batch.columns[cells, 0]]
        responses = find_identities(outcomes, batch.series[:, list(treatments)], controls)
        found.update(zip(cells, responses, strict=True))
    return [found[i] for i in range(len(batch.cells))]
