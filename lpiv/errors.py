"""The package's error and warning, and the argument checks that raise them."""

import difflib
import functools
import inspect
import numbers
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_PACKAGE = os.path.dirname(__file__) + os.sep
_quiet = ContextVar("quiet", default=False)


class LPIVError(ValueError):
    """Input that lpiv cannot use. The message names the cause and the remedy.

    Examples
    --------
    >>> import lpiv
    >>> issubclass(lpiv.LPIVError, ValueError)
    True
    """


class UnavailableError(LPIVError, AttributeError):
    """A member that these results lack. `hasattr` sees it as absent, as table makers expect."""


class KeywordError(LPIVError, TypeError):
    """An argument that a function does not take."""


class LPIVWarning(UserWarning):
    """Something that lpiv went on with, but that may change what the results mean.

    Examples
    --------
    >>> import warnings, lpiv
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", lpiv.LPIVWarning)  # stop at the first one
    """


def warn(message: str) -> None:
    """Issue an `LPIVWarning` that points at the user's line, however deep the call."""
    if _quiet.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LPIVWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop this thread's lpiv warnings. A warning filter would drop other threads' too."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, counting those past the first `most`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggest(name: object, candidates: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the nearest candidate, or "" if none is near."""
    by_lower = {str(candidate).lower(): str(candidate) for candidate in candidates}
    near = difflib.get_close_matches(str(name).lower()[:200], by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def checks_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Answer a misspelt keyword with the nearest one."""
    parameters = inspect.signature(function).parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return function
    known = [each.name for each in parameters if each.name not in ("self", "cls", "responses")]

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        for key in kwargs:
            if key not in known:
                hint = suggest(key, known) or f" It takes {listing(known, 20) or 'none'}."
                name = function.__qualname__.removesuffix(".__init__")
                raise KeywordError(f"{name}() has no argument {key!r}.{hint}")
        return function(*args, **kwargs)

    return checked


def check_choice(argument: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise raise, listing them."""
    if isinstance(value, str) and value in choices:
        return value
    known = listing(map(repr, choices), most=12)
    raise LPIVError(f"{argument}={value!r} is not one of {known}.{suggest(value, choices)}")


def check_integer(argument: str, value: object, minimum: int | None = None) -> int:
    """Return `value` as an int if it is a whole number of at least `minimum`."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if minimum is None or number >= minimum:
            return number
    bound = "" if minimum is None else f" of at least {minimum}"
    raise LPIVError(f"{argument} must be an integer{bound}, not {value!r}.")


def by_horizon(
    argument: str, value: object, horizons: Iterable[int], minimum: int
) -> dict[int, int] | None:
    """Tabulate an integer or a function of the horizon, so that it can be pickled and saved."""
    if callable(value):
        return {h: check_integer(f"{argument}({h})", value(h), minimum) for h in horizons}
    return (
        None if value is None else dict.fromkeys(horizons, check_integer(argument, value, minimum))
    )


def check_flag(argument: str, value: object) -> bool:
    """Return `value` as a bool, refusing text such as "no" that would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise LPIVError(f"{argument} must be True or False, not {value!r}.")
    return bool(value)


def check_alpha(alpha: object) -> float:
    """Return a significance level as a float, with a warning if it looks like a coverage."""
    if not (isinstance(alpha, numbers.Real) and 0 < (level := float(alpha)) < 1):
        raise LPIVError(
            f"alpha must lie between 0 and 1 (0.05 gives 95% intervals), not {alpha!r}."
        )
    if level > 0.6:  # 0.68 is the lowest coverage in common use
        warn(
            f"alpha={level:g} gives {100 * (1 - level):g}% intervals. "
            f"For {100 * level:g}% intervals, pass alpha={1 - level:g}."
        )
    return level
