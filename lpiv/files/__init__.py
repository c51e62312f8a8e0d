"""Users' files, read into dated frames and written safely."""

from lpiv.dates.parse import parse_dates
from lpiv.files.atomic import atomic_write
from lpiv.files.reader import read_data

__all__ = ["atomic_write", "parse_dates", "read_data"]
