"""What the commands write to the terminal besides their results."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from lpiv.cli.advice import in_options
from lpiv.errors import LPIVWarning


def say(kind: str, message: str) -> None:
    """Print an error or a note to standard error, so that results can be piped alone."""
    print(f"lpiv: {kind}: {in_options(message)}", file=sys.stderr)


def note(message: str) -> None:
    """Print a remark on one line."""
    say("note", " ".join(message.split()))


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show each warning once, without a source line."""
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        # A library's notice of coming changes is for its programmers, not for this user.
        for_programmers = isinstance(message, DeprecationWarning | FutureWarning)
        if str(message) not in seen and not for_programmers:
            seen.add(str(message))
            note(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", LPIVWarning)
        warnings.showwarning = show
        yield


def tolerate_any_encoding() -> None:
    """Escape the characters that the terminal cannot show, rather than fail on them."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def discard_output() -> None:
    """After the reader of a pipe has left, keep Python's last flush from failing again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
