"""Numbers and other values, spelled as text."""

import re
import unicodedata
from typing import Any

_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[.,'\u2019 ])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?"
)


def label(cell: Any) -> str:
    """Return a cell as a name, on one line."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())


def numeral(cell: Any) -> str:
    """Respell a date written as a number, with ASCII digits, a decimal point and no grouping.

    No date is a fraction below 1000, so 1,990 and 1.990 are both the year.
    """
    text = unicodedata.normalize("NFKC", label(cell))
    if isinstance(cell, str) and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped["mark"], "")
    return text.replace(",", ".")
