"""A file's bytes, and the kind of file that they are."""

import os
from pathlib import Path

from lpiv.errors import LPIVError, suggest
from lpiv.files import limits

# The options of `read_data` that only one kind of file has.
ONLY_FOR = {"sheet": "workbook", "sep": "text", "encoding": "text"}


def read_source(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    """Return a local file's content, and its kind: "text", "workbook", "Stata" or "Parquet"."""
    path = Path(os.path.expanduser(path))
    try:
        if path.is_dir():
            raise LPIVError("This is a folder. Name a file in it.")
        limits.check_bytes(path.stat().st_size)
        with open(path, "rb") as file:
            content = file.read(limits.MAX_FILE_BYTES + 1)  # a pipe states no size
    except FileNotFoundError:
        if str(path).startswith(("http:", "https:", "ftp:")):
            raise LPIVError("Only local files are read. Download it first.") from None
        near = suggest(path.name, os.listdir(path.parent)) if path.parent.is_dir() else ""
        raise LPIVError(f"There is no such file.{near}") from None
    except LPIVError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise LPIVError(f"The file cannot be opened: {reason}.") from None
    limits.check_bytes(len(content))
    if not content.strip():
        raise LPIVError("The file is empty. Export or download it again.")
    return content, _kind(content, path.suffix.lower())


def _kind(content: bytes, suffix: str) -> str:
    """Go by the first bytes, since many an .xls download is really text."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or suffix == ".parquet"):
        return "Parquet"
    old_stata = suffix == ".dta" and content[1:2] in (b"\x00", b"\x01", b"\x02")
    if content.startswith(b"<stata_dta>") or old_stata:
        return "Stata"
    if content.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise LPIVError("The file is compressed. Unpack it first.")
    return "text"
