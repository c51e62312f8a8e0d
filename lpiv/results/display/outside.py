"""Paths from elsewhere, such as a paper's, that `compare` sets beside the fits."""

import numpy as np
import pandas as pd

from lpiv.errors import LPIVError, listing

_SPELLINGS = {"estimate": "coef", "se": "std_err", "h": "horizon"}
_NUMBERS = ["coef", "std_err", "lower", "upper"]
_NAMES = ["outcome", "treatment"]


def outside_path(heading: str, given: pd.Series | pd.DataFrame, outcomes: set[str]) -> pd.DataFrame:
    """Return a tidy frame: horizon, coef, std_err, lower, upper, and any outcome and treatment.

    A Series' name, or the names of all of a frame's columns, may be among the fits' `outcomes`.
    """
    try:
        return _checked(_tidy(given, outcomes))
    except LPIVError as error:
        raise LPIVError(f"In {str(heading)!r}: {error}") from None


def _tidy(given: pd.Series | pd.DataFrame, outcomes: set[str]) -> pd.DataFrame:
    frame = given.to_frame() if isinstance(given, pd.Series) else given
    if frame.empty or not frame.columns.is_unique:
        raise LPIVError("the path is empty, or two of its columns share a name.")
    if outcomes.issuperset(frame.columns):
        paths = [path.to_frame("coef").assign(outcome=name) for name, path in frame.items()]
        frame = pd.concat(paths)
    elif isinstance(given, pd.Series):
        frame = given.to_frame("coef")
    names = [str(name).lower() for name in frame.columns]
    names = [
        name if _SPELLINGS.get(name) in names else _SPELLINGS.get(name, name) for name in names
    ]
    frame = frame.set_axis(names, axis="columns")
    others = [name for name in names if name not in (*_NUMBERS, *_NAMES, "horizon")]
    if "coef" not in names and len(others) == 1:
        frame = frame.rename(columns={others[0]: "coef"})
    halved = ("lower" in names) != ("upper" in names)
    unread = others and "coef" in names and {"lower", "std_err"}.isdisjoint(names)
    if "coef" not in frame or halved or unread or not frame.columns.is_unique:
        raise LPIVError(
            f"the columns are {listing(given.columns)}, but a path's frame needs 'coef', with "
            "'lower' and 'upper' or with 'std_err'. For estimates alone, pass a Series."
        )
    if "horizon" not in frame:
        frame = frame.assign(horizon=frame.index.to_flat_index())
    return frame.reset_index(drop=True)


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    horizons = frame["horizon"].infer_objects()
    if horizons.dtype.kind not in "iuf" or not (horizons % 1 == 0).fillna(False).all():
        raise LPIVError(
            f"the index holds {listing(horizons, 3)}, but a path is indexed by its horizons, as in "
            "pd.Series([0.5, 0.3], index=[0, 4])."
        )
    try:
        path = frame.reindex(columns=_NUMBERS).astype(float)
    except (TypeError, ValueError):
        raise LPIVError("the path holds text. Give its estimates and bounds as numbers.") from None
    names = [name for name in _NAMES if name in frame]
    path = path.join(frame[names].astype(str)).assign(horizon=horizons.astype(int))
    path = path[path["coef"].notna()]
    if path.empty or np.isinf(path["coef"]).any():
        raise LPIVError("the estimates are all missing, or one is infinite. Give finite numbers.")
    faults = {
        "appears twice. Give each line a heading of its own": path.duplicated([*names, "horizon"]),
        "has a lower bound above its upper one. Swap them": path["lower"] > path["upper"],
        "has one bound only. Give both or neither": path["lower"].isna() != path["upper"].isna(),
        "has a negative standard error. Correct it": path["std_err"] < 0,
    }
    for fault, found in faults.items():
        if found.any():
            raise LPIVError(f"horizon {path['horizon'][found].iloc[0]} {fault}.")
    return path
