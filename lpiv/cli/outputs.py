"""Results written to a file, in the format that its extension names."""

import csv
import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import lpiv
from lpiv.errors import LPIVError, listing
from lpiv.files.atomic import atomic_write, check_writable, write_figure

FIGURES = (".png", ".pdf", ".svg")
_FORMATS = (".csv", ".tex", ".docx", ".xlsx", ".md", ".html", ".txt", *FIGURES, ".lpiv")


def check_outputs(paths: Sequence[Path], inputs: Sequence[str]) -> None:
    """Find what would stop a file from being written, before the fit is paid for."""
    sources = list(filter(os.path.exists, map(os.path.expanduser, inputs)))
    for path in paths:
        if path.suffix.lower() not in _FORMATS:
            raise LPIVError(f"--out {path} must end in one of {listing(_FORMATS)}.")
        target = check_writable(path)
        if target.exists() and any(map(target.samefile, sources)):
            raise LPIVError(f"--out {path} would overwrite the data. Choose another name.")


def write(
    results: "lpiv.LPIVResults", path: Path, alpha: float = 0.05, band: str = "pointwise"
) -> None:
    """Write the estimates, the summary, the figure or the results themselves."""
    suffix = path.suffix.lower()
    if suffix == ".lpiv":
        results.save(path)
    elif suffix in FIGURES:
        draw_without_windows()
        write_figure(results.plot(alpha=alpha, band=band), [path], dpi=150)
    elif suffix == ".csv":
        with atomic_write(path) as file:
            file.write(spreadsheet_csv(results.to_frame(alpha=alpha)).encode())
    else:
        results.summary(alpha=alpha).save(path)


def draw_without_windows() -> None:
    """Choose the backend that needs no display."""
    import matplotlib

    matplotlib.use("Agg")


def spreadsheet_csv(frame: pd.DataFrame) -> str:
    """Return a CSV in which a spreadsheet takes no name for a formula, and keeps its accents."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]", cell) else cell

    # Quotes keep a name whole where a spreadsheet would split at semicolons.
    text = frame.map(as_text).to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text if text.isascii() else f"\ufeff{text}"
