"""What the commands write to the terminal besides their results."""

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
