"""A frame whose transformation labels outlive pandas' own joins."""

from collections.abc import Iterable
from typing import Any

import pandas as pd


def labels_of(tables: Iterable[Any]) -> dict[str, str]:
    """Gather what the tables' ``attrs["transforms"]`` say of their own columns."""
    return {
        name: text
        for table in tables
        for name, text in table.attrs.get("transforms", {}).items()
        if name in (table.columns if table.ndim == 2 else [table.name])
    }


class LabelledFrame(pd.DataFrame):
    """A DataFrame. pandas drops ``attrs`` in a join, and a log would then be logged unnoticed."""

    @property
    def _constructor(self) -> type["LabelledFrame"]:
        return LabelledFrame

    def __finalize__(self, other: Any, method: str | None = None, **options: Any) -> Any:
        super().__finalize__(other, method, **options)
        if method in ("merge", "concat"):
            # What pandas passes here has changed its name between versions.
            sides = [getattr(other, side) for side in ("left", "right") if hasattr(other, side)]
            tables = getattr(other, "input_objs", None) or getattr(other, "objs", sides)
            self.attrs["transforms"] = labels_of(tables)
        return self
