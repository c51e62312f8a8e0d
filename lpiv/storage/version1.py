"""Version 1 of the format. Its keys are spelled out here, and never follow a rename."""

from typing import Any

import numpy as np

from lpiv.design import Rows
from lpiv.estimation import CellFit, Fit, Method, ModelInfo, Responses, View
from lpiv.estimation.view import Coefficient
from lpiv.inference.covariance import Covariance, Sample, choose_covariance
from lpiv.inference.gmm import Estimate
from lpiv.inference.moments import Moments
from lpiv.storage.archive import Archive, require
from lpiv.storage.calendar import build_calendar, describe_calendar


def contents(responses: Responses) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the document and the arrays of some results."""
    fit, view, cells = responses.fit, responses.view, responses.fit.cells
    calendar, dates = describe_calendar(fit.calendar)
    options = responses.covariance.options()
    bandwidths = options.get("maxlags") or options.get("n_terms")
    document = {
        "info": vars(fit.info) | vars(cells[0].method),
        "calendar": calendar,
        "covariance": {
            "kind": responses.covariance.cov_type,
            "kernel": options.get("kernel", "bartlett"),
            "use_correction": getattr(responses.covariance, "use_correction", False),
            "bandwidths": bandwidths and list(bandwidths.items()),
            "control_lags": fit.info.control_lags,
        },
        "cells": [
            {
                "outcome": cell.outcome,
                "horizon": cell.horizon,
                "regime": cell.regime,
                "nobs": len(cell.rows),
                "n_nuisance": cell.moments.sample.n_nuisance,
                "n_folds": len(cell.training),
                "buffer": cell.buffer,
            }
            for cell in cells
        ],
        "coefficients": [
            {**label._asdict(), "weights": [[*key, weight] for key, weight in weights.items()]}
            for label, weights in zip(view.labels, view.weights, strict=True)
        ],
        "cumulative": view.cumulative,
        "notes": view.notes,
    }
    arrays = {
        "calendar": dates,
        "dates": np.concatenate([cell.rows.position for cell in cells], dtype=np.int64),
        "residuals": np.concatenate([cell.moments.residuals for cell in cells]),
        "scores": np.concatenate([cell.moments.scores for cell in cells]),
        "fold": np.concatenate([cell.fold for cell in cells], dtype=np.int64),
        "training": np.concatenate([cell.training.ravel() for cell in cells]),
        "coef": np.array([cell.estimate.coef for cell in cells]),
        "loading": np.array([cell.estimate.loading for cell in cells]),
        "r2": np.array([cell.r2 for cell in cells]),
        "kept": np.array([cell.n_used for cell in cells]),
    }
    return document, arrays


def read(archive: Archive) -> Responses:
    """Read a file of this version."""
    fit = _fit(archive, archive.document)
    return Responses(fit, _covariance(archive.document, fit), _view(archive.document, fit))


def _fit(archive: Archive, document: dict[str, Any]) -> Fit:
    saved = document["info"]
    info = ModelInfo(
        formula=saved["formula"],
        outcomes=tuple(saved["outcomes"]),
        treatments=tuple(saved["treatments"]),
        instruments=tuple(saved["instruments"]),
        regime=saved["regime"],
        n_controls=saved["n_controls"],
        control_lags=saved["control_lags"],
        dropped_controls=tuple(saved["dropped_controls"]),
        transforms=saved["transforms"],
    )
    method = Method(
        learners=saved["learners"],
        n_folds=saved["n_folds"],
        splitter=saved["splitter"],
        weighting=saved["weighting"],
        adjusted=saved["adjusted"],
        jackknife=saved.get("jackknife", False),
        events=tuple(saved["events"]),
    )
    described, s, r = document["cells"], len(info.treatments), len(info.instruments)
    sizes = [cell["nobs"] for cell in described]
    masks = [cell["nobs"] * cell["n_folds"] for cell in described]
    require(min(sizes + masks) > 0 and r >= s > 0, "an empty regression")

    def by_date(name: str, kind: str, counts: list[int], *shape: int) -> list[np.ndarray]:
        array = archive.array(name, kind, sum(counts), *shape)
        require(np.isfinite(array).all(), f"{name} is not finite")
        return np.split(array, np.cumsum(counts)[:-1])

    dates, fold = by_date("dates", "i", sizes), by_date("fold", "i", sizes)
    residuals = by_date("residuals", "f", sizes, 1 + s + r)
    scores = by_date("scores", "f", sizes, 1 + s + r, r)
    training = by_date("training", "b", masks)
    coef = archive.array("coef", "f", len(sizes), s)
    loading = archive.array("loading", "f", len(sizes), s, r)
    r2, kept = (archive.array(name, "f", len(sizes), 1 + s + r) for name in ("r2", "kept"))
    spec = document["calendar"]
    calendar = build_calendar(spec, archive.array("calendar", "i", spec["length"]))
    cells = []
    for i, cell in enumerate(described):
        in_order = (np.diff(dates[i], prepend=-1, append=len(calendar.index)) > 0).all()
        require(in_order, "dates off the calendar")
        sample = Sample(Rows(dates[i]), cell["horizon"], cell["n_nuisance"])
        cells.append(
            CellFit(
                outcome=cell["outcome"],
                horizon=cell["horizon"],
                regime=cell["regime"],
                method=method,
                moments=Moments(sample, residuals[i], scores[i]),
                estimate=Estimate(coef[i], loading[i]),
                r2=r2[i],
                n_used=kept[i],
                buffer=cell["buffer"],
                fold=fold[i],
                training=training[i].reshape(cell["n_folds"], -1),
            )
        )
    return Fit(info, calendar, tuple(cells))


def _covariance(document: dict[str, Any], fit: Fit) -> Covariance:
    saved = document["covariance"]
    width = saved["bandwidths"] and dict(saved["bandwidths"]).get
    options: dict[str, Any] = {
        "HAC": {"maxlags": width, **{key: saved[key] for key in ("kernel", "use_correction")}},
        "EWC": {"n_terms": width},
    }
    horizons = sorted({cell.horizon for cell in fit.cells})
    return choose_covariance(
        saved["kind"], options.get(saved["kind"]), horizons, saved["control_lags"]
    )


def _view(document: dict[str, Any], fit: Fit) -> View:
    rows = document["coefficients"]
    weights = tuple({(i, j): float(w) for i, j, w in row["weights"]} for row in rows)
    cells, treatments = range(len(fit.cells)), range(len(fit.info.treatments))
    known = all(i in cells and j in treatments for row in weights for i, j in row)
    require(rows and all(weights) and known, "coefficients that were not fitted")
    labels = tuple(
        Coefficient(r["outcome"], r["treatment"], r["regime"], r["horizon"]) for r in rows
    )
    # This version has no factors. They show in the weights, unless a contrast hides them.
    notes, factors = tuple(document["notes"]), []
    for label, row in zip(labels, weights, strict=True):
        (i, j), rescaled = next(iter(row)), len(notes) > document["cumulative"]
        plain = label[:3] == (fit.cells[i].outcome, fit.info.treatments[j], fit.cells[i].regime)
        factors.append((min(row.values(), key=abs) if plain else np.nan) if rescaled else 1.0)
    return View(labels, weights, tuple(factors), fit.info.regime, document["cumulative"], notes)
