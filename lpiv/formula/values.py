"""Turn the containers and column types that users bring into floats."""

import decimal
import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray
from lpiv.design.grid import show_row
from lpiv.errors import LPIVError

_SEPARATORS = str.maketrans("", "", ".,eE-")


def is_pandas(value: object) -> bool:
    """Tell a Series or DataFrame from an input that has no dates."""
    return isinstance(value, pd.Series | pd.DataFrame)


def is_polars(value: object) -> bool:
    """Recognise a polars frame or series without importing polars."""
    module = type(value).__module__.partition(".")[0]
    return module == "polars" and type(value).__name__ in ("DataFrame", "LazyFrame", "Series")


def from_polars(value: Any) -> Any:
    """Return a polars frame or series as its pandas twin, without needing pyarrow."""
    if type(value).__name__ == "Series":
        zoned = getattr(value.dtype, "time_zone", None)
        if zoned or str(value.dtype) == "Boolean":
            return pd.Series(value.to_list(), name=value.name, dtype=None if zoned else "boolean")
        column = pd.Series(value.to_numpy(), name=value.name)
        return column.astype("category") if str(value.dtype)[:4] in ("Cate", "Enum") else column
    frame = value.collect() if hasattr(value, "collect") else value
    return pd.DataFrame({name: from_polars(frame[name]) for name in frame.columns})


def as_table(value: Any, label: str) -> Any:
    """Return a Series, a DataFrame or an array of one or two dimensions."""
    if is_pandas(value):
        return value
    if is_polars(value):
        return from_polars(value)
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(value, name=getattr(value, "name", None))
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise LPIVError(f"{label} is not a table of numbers: its rows differ in length.") from error
    if array.dtype.kind in "SU" and array is not value:
        array = np.array(value, dtype=object)  # NumPy would spell a NaN among labels as "nan"
    if array.dtype.names and array.ndim == 1:
        return pd.DataFrame(array)
    if array.ndim not in (1, 2):
        found = f"{array.ndim} dimensions" if array.ndim else f"the type {type(value).__name__}"
        raise LPIVError(
            f"{label} must be a Series, a DataFrame or an array with a row per date, "
            f"but it has {found}."
        )
    return array


def column_name(key: object) -> str:
    """Return a column's label as text, with the levels of a MultiIndex joined by dots."""
    if isinstance(key, tuple):
        return ".".join(str(part) for part in key if part != "")
    return str(key)


def holds_numbers(dtype: Any) -> bool:
    """Tell whether a column's type is real numbers or booleans."""
    if isinstance(dtype, pd.ArrowDtype) and dtype.type is decimal.Decimal:
        return True
    return getattr(dtype, "kind", "O") in "biuf"


def looks_numeric(column: pd.Series) -> bool:
    """Tell whether a column is numbers, or was meant to be but holds some stray text."""
    if holds_numbers(column.dtype):
        return True
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "mMc":
        return False
    if column.dtype != object and not pd.api.types.is_string_dtype(column.dtype):
        return False
    values = column.dropna().to_numpy(dtype=object)
    return 2 * sum(_is_number(each) or _spells_number(each) for each in values) > len(values)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_ | decimal.Decimal)


def _spells_number(value: object) -> bool:
    return isinstance(value, str) and value.strip(" +-%").translate(_SEPARATORS).isdigit()


def to_floats(column: pd.Series, name: str, advice: str = "") -> FloatArray:
    """Return a column as floats with NaN for missing values. It may share the column's memory."""
    if holds_numbers(column.dtype):
        return column.to_numpy(dtype=float, na_value=np.nan)
    values, missing = column.to_numpy(dtype=object), column.isna().to_numpy()
    strays = [row for row in np.flatnonzero(~missing) if not _is_number(values[row])]
    if not strays:
        return np.where(missing, np.nan, values).astype(float)
    row = next((row for row in strays if not _spells_number(values[row])), strays[0])
    value, place = values[row], show_row(column.index[row])
    if not isinstance(value, str):
        raise LPIVError(
            f"{name} holds {type(value).__name__} values, such as {str(value)[:40]} at {place}, "
            f"where real numbers are needed. Convert it or leave it out.{advice}"
        )
    raise LPIVError(
        f"{name} holds the text {str(value)[:40]!r} at {place}, where numbers are needed. Convert "
        f"the column with pd.to_numeric, whose errors='coerce' makes stray text missing.{advice}"
    )


def table_floats(table: Any, names: list[str]) -> FloatArray:
    """Return a table from `as_table` as floats, (rows, columns). It may share its memory."""
    if isinstance(table, np.ndarray) and holds_numbers(table.dtype):
        return table.astype(float, copy=False).reshape(len(table), len(names))
    if isinstance(table, pd.Series):
        return to_floats(table, names[0])[:, None]
    frame = pd.DataFrame(table)
    if all(isinstance(each, np.dtype) and holds_numbers(each) for each in set(frame.dtypes)):
        return frame.to_numpy(dtype=float)
    return np.column_stack([to_floats(frame.iloc[:, at], name) for at, name in enumerate(names)])


def show_level(level: object) -> str:
    """Write a category as it appears in names: 1.0 and True are both "1"."""
    if isinstance(level, numbers.Real | np.bool_) and float(level).is_integer():
        return str(int(level))  # type: ignore[arg-type]
    return str(level)


def unused_name(name: str, taken: Collection[str]) -> str:
    """Return `name`, or if that is taken, the first of name_2, name_3, ... that is not."""
    if name not in taken:
        return name
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(each for each in numbered if each not in taken)


def recorded_transforms(table: Any) -> dict[str, str]:
    """Return what a loader has recorded about the transformations of a table's own series."""
    recorded = table.attrs.get("transforms") if is_pandas(table) else None
    if not isinstance(recorded, Mapping):
        return {}
    keys = table.columns.tolist() if table.ndim == 2 else [table.name]
    names = (column_name(key[-1] if isinstance(key, tuple) else key) for key in keys)
    return {name: recorded[name] for name in names if isinstance(recorded.get(name), str)}
