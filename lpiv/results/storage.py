"""The saved-results file: a zip of one JSON document and a few NumPy arrays, with no pickle."""

import contextlib
import dataclasses
import io
import json
import math
import os
import zipfile
import zlib
from typing import Any

import numpy as np
import pandas as pd

from lpiv._version import __version__
from lpiv.design import Calendar
from lpiv.errors import LPIVError
from lpiv.files import atomic_write
from lpiv.inference.covariance import Covariance, Sample, choose_covariance
from lpiv.inference.estimate import Estimate
from lpiv.inference.moments import Moments
from lpiv.results.fit import CellFit, Fit, FitInfo
from lpiv.results.view import Label, View

FORMAT = "lpiv-results"
VERSION = 1
MAX_UNPACKED_BYTES = 1 << 30
_MAX_DOCUMENT_BYTES = 1 << 26
_DOCUMENT = "results.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write(path: str | os.PathLike[str], fit: Fit, covariance: Covariance, view: View) -> None:
    """Save a fit, its covariance and its view; a failure leaves an older file whole."""
    calendar, dates = _describe_calendar(fit.calendar)
    cells, bandwidths = fit.cells, covariance.bandwidths
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"lpiv {__version__}",
        "info": vars(fit.info),
        "calendar": calendar,
        "covariance": {**vars(covariance), "bandwidths": bandwidths and list(bandwidths.items())},
        "cells": [
            {
                "outcome": cell.outcome,
                "horizon": cell.horizon,
                "regime": cell.regime,
                "nobs": len(cell.dates),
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
        "dates": np.concatenate([cell.dates for cell in cells], dtype=np.int64),
        "residuals": np.concatenate([cell.moments.residuals for cell in cells]),
        "scores": np.concatenate([cell.moments.scores for cell in cells]),
        "fold": np.concatenate([cell.fold for cell in cells], dtype=np.int64),
        "training": np.concatenate([cell.training.ravel() for cell in cells]),
        "coef": np.array([cell.estimate.coef for cell in cells]),
        "loading": np.array([cell.estimate.loading for cell in cells]),
        "r2": np.array([cell.r2 for cell in cells]),
        "kept": np.array([cell.kept for cell in cells]),
    }
    text = json.dumps(document, indent=1).encode()
    size = len(text) + sum(array.nbytes + 256 for array in arrays.values())
    if size > MAX_UNPACKED_BYTES or len(text) > _MAX_DOCUMENT_BYTES:
        raise LPIVError(
            f"These results take {size / 2**20:,.0f} MiB, more than load() accepts. Fit and save "
            "fewer outcomes or horizons at a time."
        )
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo has a fixed date, so equal results give equal files.
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            buffer = io.BytesIO()
            np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
            archive.writestr(
                zipfile.ZipInfo(f"{name}.npy"), buffer.getvalue(), zipfile.ZIP_DEFLATED
            )


def read(path: str | os.PathLike[str]) -> tuple[Fit, Covariance, View]:
    """Read what `write` saved."""
    if not isinstance(path, str | os.PathLike):
        raise LPIVError(f"load() takes the path of a saved file, not {type(path).__name__}.")
    try:
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115  (closed just below)
    except OSError as error:
        raise LPIVError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            document = _read_document(archive, path)
            fit = _read_fit(archive, document)
            return fit, _read_covariance(document, fit), _read_view(document, fit)
    except _Refusal as refusal:
        raise LPIVError(str(refusal)) from None
    except _DAMAGE as error:
        raise LPIVError(
            f"{path} is damaged, or is not a file that LPIVResults.save() wrote ({error}). Restore "
            "it from a copy, or fit and save again."
        ) from error


class _Refusal(Exception):
    """A file that may be whole, but that this release will not read."""


def _read_document(archive: zipfile.ZipFile, path: object) -> dict[str, Any]:
    size = sum(entry.file_size for entry in archive.infolist())
    if size > MAX_UNPACKED_BYTES or archive.getinfo(_DOCUMENT).file_size > _MAX_DOCUMENT_BYTES:
        raise _Refusal(
            f"{path} unpacks to {size / 2**20:,.0f} MiB. The limits are "
            f"{MAX_UNPACKED_BYTES >> 20:,} MiB in all and {_MAX_DOCUMENT_BYTES >> 20} MiB of JSON, "
            "which save() never passes. Check that this is the right file."
        )
    document = json.loads(_read_entry(archive, _DOCUMENT))
    _require(document["format"] == FORMAT and document["version"] >= 1, "unknown format")
    if document["version"] > VERSION:
        raise _Refusal(
            f"{path} has format version {document['version']}, from a newer lpiv; this one "
            f"({__version__}) reads up to version {VERSION}. Upgrade lpiv to open it."
        )
    return document


def _read_entry(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as entry:
        # Asking for the stated size bounds the memory even if that size is false.
        return entry.read(archive.getinfo(name).file_size + 1)


def _read_array(archive: zipfile.ZipFile, name: str, kind: str, *shape: int) -> np.ndarray:
    data = _read_entry(archive, f"{name}.npy")
    header = io.BytesIO(data)
    np.lib.format.read_magic(header)
    found, fortran, dtype = np.lib.format.read_array_header_1_0(header)
    _require(found == shape and dtype.kind == kind and not fortran, f"{name} has the wrong shape")
    return np.frombuffer(data, dtype, math.prod(shape), header.tell()).reshape(shape)


def _read_fit(archive: zipfile.ZipFile, document: dict[str, Any]) -> Fit:
    fields: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in document["info"].items()
    }
    info = FitInfo(**fields)
    described, s, r = document["cells"], len(info.treatments), len(info.instruments)
    sizes = [cell["nobs"] for cell in described]
    masks = [cell["nobs"] * cell["n_folds"] for cell in described]
    _require(min(sizes + masks) > 0 and r >= s > 0, "an empty regression")

    def by_date(name: str, kind: str, counts: list[int], *shape: int) -> list[np.ndarray]:
        array = _read_array(archive, name, kind, sum(counts), *shape)
        _require(np.isfinite(array).all(), f"{name} is not finite")
        return np.split(array, np.cumsum(counts)[:-1])

    dates, fold = by_date("dates", "i", sizes), by_date("fold", "i", sizes)
    residuals = by_date("residuals", "f", sizes, 1 + s + r)
    scores = by_date("scores", "f", sizes, 1 + s + r, r)
    training = by_date("training", "b", masks)
    coef = _read_array(archive, "coef", "f", len(sizes), s)
    loading = _read_array(archive, "loading", "f", len(sizes), s, r)
    r2, kept = (_read_array(archive, name, "f", len(sizes), 1 + s + r) for name in ("r2", "kept"))
    spec = document["calendar"]
    calendar = _build_calendar(spec, _read_array(archive, "calendar", "i", spec["length"]))
    cells = []
    for i, cell in enumerate(described):
        in_order = (np.diff(dates[i], prepend=-1, append=len(calendar.index)) > 0).all()
        _require(in_order, "dates off the calendar")
        sample = Sample(dates[i], cell["horizon"], cell["n_nuisance"])
        cells.append(
            CellFit(
                outcome=cell["outcome"],
                horizon=cell["horizon"],
                regime=cell["regime"],
                moments=Moments(sample, residuals[i], scores[i]),
                estimate=Estimate(coef[i], loading[i]),
                r2=r2[i],
                kept=kept[i],
                buffer=cell["buffer"],
                fold=fold[i],
                training=training[i].reshape(cell["n_folds"], -1),
            )
        )
    return Fit(info, calendar, tuple(cells))


def _read_covariance(document: dict[str, Any], fit: Fit) -> Covariance:
    covariance = Covariance(**document["covariance"])
    choose_covariance(covariance.kind, None, (), 0)
    choose_covariance("HAC", {"kernel": covariance.kernel}, (), 0)
    if covariance.bandwidths is None:
        return covariance
    bandwidths = dict(covariance.bandwidths)
    _require(all(bandwidths[cell.horizon] >= 0 for cell in fit.cells), "a negative bandwidth")
    return dataclasses.replace(covariance, bandwidths=bandwidths)


def _read_view(document: dict[str, Any], fit: Fit) -> View:
    rows = document["coefficients"]
    weights = tuple({(i, j): float(w) for i, j, w in row["weights"]} for row in rows)
    cells, treatments = range(len(fit.cells)), range(len(fit.info.treatments))
    known = all(i in cells and j in treatments for row in weights for i, j in row)
    _require(rows and all(weights) and known, "coefficients that were not fitted")
    labels = tuple(Label(*(row[field] for field in Label._fields)) for row in rows)
    return View(labels, weights, fit.info.regime, document["cumulative"], tuple(document["notes"]))


def _describe_calendar(calendar: Calendar) -> tuple[dict[str, Any], np.ndarray]:
    index = calendar.index
    name = None if index.name is None else str(index.name)
    spec = {"unit": calendar.period, "length": len(index), "name": name}
    if isinstance(index, pd.PeriodIndex):
        return {**spec, "kind": "period", "freq": index.freqstr}, index.asi8
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else str(index.tz)
        return {**spec, "kind": "datetime", "resolution": index.unit, "zone": zone}, index.asi8
    return {**spec, "kind": "integer"}, index.to_numpy(dtype=np.int64)


def _build_calendar(spec: dict[str, Any], numbers: np.ndarray) -> Calendar:
    numbers = numbers.astype(np.int64)
    if spec["kind"] == "period":
        index = pd.PeriodIndex.from_ordinals(numbers, freq=spec["freq"])
    elif spec["kind"] == "datetime":
        index = pd.DatetimeIndex(numbers.view(f"datetime64[{spec['resolution']}]"))
        if spec["zone"] is not None:
            index = index.tz_localize("UTC")
            # A zone that this machine does not know leaves the same instants, shown in UTC.
            with contextlib.suppress(LookupError, ValueError):
                index = index.tz_convert(spec["zone"])
    else:
        index = pd.Index(numbers)
    return Calendar(index.rename(spec["name"]), spec["unit"])


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
