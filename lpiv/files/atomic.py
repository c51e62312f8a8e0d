"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from lpiv.errors import LPIVError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Return the file that writing to `path` would replace, or raise with the obstacle."""
    if not isinstance(path, str | os.PathLike):
        raise LPIVError(f"The path must be text or a Path, not {type(path).__name__}.")
    # Following links replaces the file that a link names, and keeps the link.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.isdir(target):
        problem = "it is a folder. Give a file name"
    elif not os.path.isdir(target.parent):
        problem = f"there is no folder {target.parent}. Create it first"
    elif os.path.exists(target) and not os.path.isfile(target):
        problem = "it is not an ordinary file. Choose another name"
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        problem = "it is read-only. Choose another name"
    elif not os.access(target.parent, os.W_OK):
        problem = "its folder is read-only. Choose another folder"
    else:
        return target
    raise LPIVError(f"Cannot write {path}: {problem}.")


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Create a folder to write in, with its parents, unless it exists."""
    folder = Path(os.path.expanduser(path))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = "it is a file" if os.path.isfile(folder) else error.strerror or error
        raise LPIVError(f"{folder} cannot be a folder: {problem}. Choose another name.") from None
    return folder


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` only if the block ends without an error.

    A file that is replaced keeps its permissions.

    Examples
    --------
    >>> with atomic_write("note.txt") as file:
    ...     file.write(b"whole")
    5
    """
    target = check_writable(path)
    draft = target.with_name(f".lpiv-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # there is no old file, or the disk has no permissions
                shutil.copymode(target, draft)
            yield file
            if not file.closed:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise LPIVError(
            f"Cannot write {path}: {error.strerror or error}. Check that the disk has room and "
            "that no other program has the file open."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_figure(figure: Any, paths: Iterable[Path], dpi: int) -> None:
    """Close a figure, and save it in the format that each path's extension names."""
    import matplotlib.pyplot as plt

    plt.close(figure)
    for path in paths:
        with atomic_write(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)
