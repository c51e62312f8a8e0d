"""The options of ``lpiv fit``."""

import argparse
import re
import unicodedata
from pathlib import Path
from typing import Any


def _text(argument: str) -> str:
    """Recover a name typed in UTF-8 where the locale claims ASCII, and compose its accents."""
    if re.search("[\udc80-\udcff]", argument):
        argument = argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    return unicodedata.normalize("NFC", argument)


def _horizons(text: str) -> int | range | list[int]:
    try:
        if ":" in text:
            first, last = map(int, text.split(":"))
            return range(first, last + 1)
        return [int(part) for part in text.rstrip(",").split(",")] if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a last horizon (12), a range (-4:12) or a list (0,6,12)"
        ) from None


def _number_or(*words: str, kind: type = int) -> Any:
    def convert(text: str) -> object:
        try:
            return text.lower() if text.lower() in words else kind(text)
        except ValueError:
            what = "an integer" if kind is int else "a number"
            raise argparse.ArgumentTypeError(
                f"{text!r} is not {what} or {' or '.join(words)}"
            ) from None

    return convert


def _add_model(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("the model").add_argument
    add(
        "--horizons",
        type=_horizons,
        metavar="H",
        help="0 to H; a range, -4:12; or a list, 0,6,12 (default: 12)",
    )
    add(
        "--sample",
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="the treatment dates to use, as in 1969-01 2007-12; a dot leaves an end open",
    )
    add("--regime", type=_text, metavar="COLUMN", help="fit each level of this column apart")
    add(
        "--missing",
        type=lambda text: text.replace("-", "_"),
        choices=["drop", "drop_controls", "raise"],
        help="drop incomplete dates (default), drop incomplete control series, or stop",
    )
    add("--common-sample", action="store_true", help="use the same dates at every horizon")
    add("--control-lags", type=int, metavar="N", help="how far ready-made lags in the files reach")
    add("--weights", type=_text, metavar="COLUMN", help="analytic weights, read at t")
    add(
        "--effects",
        type=str.lower,
        choices=["unit", "time", "both", "none"],
        help="a panel's fixed effects (default: unit)",
    )


def _add_estimator(fit: argparse.ArgumentParser) -> None:
    group = fit.add_argument_group("the fit")
    add = group.add_argument
    add(
        "--learner",
        type=str.lower,
        metavar="NAME",
        help="auto, lasso, post-lasso, ridge, pcr, spline, ols, mean or zero (default: auto for "
        "persistent series, otherwise lasso)",
    )
    add(
        "--keep",
        action="append",
        type=_text,
        metavar="CONTROL",
        help="fit this control by least squares, or with own the own lags; may be repeated",
    )
    add(
        "--difference",
        action=argparse.BooleanOptionalAction,
        help="learn controls with a unit root in differences (default: when any are kept)",
    )
    add("--drift", type=int, metavar="DEGREE", help="let the controls' effects move smoothly")
    add(
        "--breaks",
        action="append",
        metavar="DATE",
        help="let the controls' effects jump at this date; may be repeated",
    )
    add(
        "--bias-correction",
        action="store_true",
        help="Herbst and Johannsen's correction; in a panel, the split-panel jackknife",
    )
    add("--factors", type=int, metavar="N", help="pcr's number of factors (default: by ICp2)")
    add(
        "--penalty",
        type=_number_or("cv", "plugin", kind=float),
        help="lasso's or post-lasso's penalty: cv, plugin or a number",
    )
    add(
        "--folds",
        type=_number_or("auto", "none"),
        metavar="N",
        help="contiguous folds, or none (default: 5, but none for ols)",
    )
    add(
        "--buffer",
        type=_number_or("auto"),
        metavar="N",
        help="periods kept out of training beside a fold (default: by horizon and lags)",
    )
    add(
        "--weighting",
        type=str.lower,
        choices=["2sls", "identity", "gmm"],
        help="with more instruments than treatments (default: 2sls)",
    )
    adjustment = group.add_mutually_exclusive_group()
    adjustment.add_argument(
        "--adjust",
        action=argparse.BooleanOptionalAction,
        help="let the errors allow for each fold's fit (default: when cross-fitting)",
    )
    adjustment.add_argument(
        "--jackknife",
        action="store_true",
        help="with ols, errors that cover better for a persistent outcome",
    )
    add(
        "--cov-type",
        type=lambda text: "cluster" if text.lower() == "cluster" else text.upper(),
        choices=["HAC", "EWC", "HC0", "HC1", "cluster"],
        help="the covariance estimator (default: HAC; in a panel, clusters by unit and time)",
    )
    add("--cluster", type=_text, metavar="GROUPS", help="cluster by unit, time, both or a column")
    add(
        "--use-correction",
        action=argparse.BooleanOptionalAction,
        help="the covariance's small-sample correction (default: on for clusters)",
    )
    add("--maxlags", type=int, metavar="N", help="HAC lags (default: by horizon and sample)")
    add("--kernel", metavar="NAME", help="HAC kernel: bartlett (default), parzen or qs")
    add("--n-terms", type=int, metavar="N", help="EWC cosines (default: by sample)")
    add("--jobs", type=int, metavar="N", help="threads (default: all cores for a large fit)")


def _add_reading(fit: argparse.ArgumentParser) -> None:
    group = fit.add_argument_group(
        "reading the files",
        "These are found from the content unless given. To set a value for one file only,\n"
        "put the file's name before it, as in --sheet book.xlsx=Data.",
    )
    for option, metavar, text in [
        ("--time", "COLUMN", "the date column, or two as in year,month"),
        ("--unit", "COLUMN", "a panel's column of units; a file without it is common to all"),
        ("--sheet", "NAME", "a workbook's sheet"),
        ("--na-values", "VALUE", "a mark for a missing value, such as 9999; may be repeated"),
        ("--date-format", "FORMAT", "such as %%d.%%m.%%Y; for counts, excel, %%td, %%tm or %%tq"),
        ("--decimal", "MARK", "the decimal mark, . or ,"),
        ("--sep", "CHARACTER", "a text file's separator, or the word tab or space"),
        ("--encoding", "NAME", "a text file's encoding, such as cp1252"),
    ]:
        group.add_argument(option, action="append", type=_text, metavar=metavar, help=text)
    add = group.add_argument
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="1/2/1960 is 1 February")
    add("--no-dates", action="store_true", help="the rows are consecutive periods, with no dates")
    add(
        "--no-transform", action="store_true", help="do not apply a FRED-MD or FRED-QD file's codes"
    )


def add_fit_options(fit: argparse.ArgumentParser) -> None:
    """Declare the formula, the files and every option."""
    fit.add_argument("formula", type=_text, metavar="FORMULA", help="the model, in quotes")
    fit.add_argument("files", nargs="+", metavar="FILE", help="text, Excel, Stata or Parquet")
    _add_model(fit)
    _add_estimator(fit)
    add = fit.add_argument_group("output").add_argument
    add(
        "--out",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="write .csv, .tex, .docx, .xlsx, .md, .html, .txt, .png, .pdf, .svg or .lpiv; "
        "may be repeated",
    )
    add("--alpha", type=float, default=0.05, help="0.05 gives 95%% intervals (default)")
    add(
        "--band",
        choices=["pointwise", "simultaneous", "anderson-rubin"],
        help="a figure's band (default: pointwise)",
    )
    _add_reading(fit)
    add = fit.add_argument_group("joining the files").add_argument
    add(
        "--freq",
        type=str.upper,
        choices=["Y", "Q", "M", "W", "D"],
        help="the frequency of the model (default: the coarsest among the files)",
    )
    add(
        "--aggregate",
        action="append",
        type=_text,
        metavar="[COLUMN=]RULE",
        help="convert finer series by their sum, mean, first or last value; may be repeated",
    )
