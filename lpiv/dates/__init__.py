"""The one place where text and numbers become dates.

`parse_dates` reads what pandas holds, `read_dates` and `read_parts` a file's cells, and
`on_or_after` and `on_or_before` one date, against a calendar. `parts` knows the names of date
columns, and `frequency` how dates are spaced.
"""

from lpiv.dates.column import DateColumn
from lpiv.dates.parse import parse_dates, read_dates
from lpiv.dates.parts import read_parts
from lpiv.dates.spans import on_or_after, on_or_before

__all__ = ["DateColumn", "on_or_after", "on_or_before", "parse_dates", "read_dates", "read_parts"]
