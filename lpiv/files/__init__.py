"""Users' files, read into dated frames and written safely."""

from lpiv.files.atomic import atomic_write
from lpiv.files.join import combine
from lpiv.files.reader import read_data

__all__ = ["atomic_write", "combine", "read_data"]
