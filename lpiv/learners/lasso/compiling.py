"""How numba compiles the solver, and keeps the result on disk."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing here allocates, and counting references to views is slow
}
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
#: For functions that only compiled code calls.
internal: Callable[..., Any] = numba.njit(**_INTERNAL)
inlined: Callable[..., Any] = numba.njit(forceinline=True, **_INTERNAL)
#: For functions called from one place. Every level of calls optimises all those below it again,
#: so pasting these in before compiling shortens the first fit.
pasted: Callable[..., Any] = numba.njit(inline="always", **_INTERNAL)
_UNREADABLE = OSError, EOFError, pickle.UnpicklingError


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls: without the GIL, and cached on disk if possible."""
    # numba watches the function's own file alone, but it names the cache after the function.
    sources = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"

    def make(cached: bool) -> Any:
        try:
            return numba.njit(nogil=True, cache=cached, **_OPTIONS)(function)
        except RuntimeError:  # numba found no folder that it can write to
            return numba.njit(nogil=True, **_OPTIONS)(function)

    kernel = make(cached=True)

    def call(*arguments: Any) -> Any:
        nonlocal kernel
        try:
            return kernel(*arguments)
        except _UNREADABLE:
            kernel = make(cached=True)
        try:
            kernel.recompile()  # this starts a new index in place of the damaged one
            return kernel(*arguments)
        except _UNREADABLE:  # the disk is full, or read-only
            kernel = make(cached=False)
            return kernel(*arguments)

    return call


@cache
def _announce() -> None:
    logging.getLogger("lpiv").warning(
        "lpiv is compiling its lasso solver, which takes about ten seconds. "
        "The result is kept for later sessions if it can be written to disk."
    )


class _Announcer(event.Listener):
    """Explains the wait. numba raises this event only when its cache has no answer."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(f"{__package__}."):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
