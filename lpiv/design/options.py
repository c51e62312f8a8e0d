"""The options that both constructors share, checked before any data is touched."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise

from lpiv.design.limits import MAX_HORIZON, MAX_LAG
from lpiv.errors import LPIVError, check_choice, check_flag, check_integer


@dataclass(frozen=True)
class Options:
    """Checked values of `horizons`, `missing`, `common_sample` and `control_lags`."""

    horizons: tuple[int, ...]
    missing: str
    common_sample: bool
    control_lags: int


def read_options(
    horizons: object, missing: object, common_sample: object, control_lags: object
) -> Options:
    """Check the options as the user gave them."""
    lags = check_integer("control_lags", control_lags, minimum=0)
    if lags > MAX_LAG:
        raise LPIVError(f"control_lags={lags:,} is over the limit of {MAX_LAG:,} lags.")
    return Options(
        read_horizons(horizons),
        check_choice("missing", missing, ("drop", "drop_controls", "raise")),
        check_flag("common_sample", common_sample),
        lags,
    )


def read_horizons(horizons: object) -> tuple[int, ...]:
    """Return the horizons in increasing order. An integer H means 0 to H."""
    if isinstance(horizons, numbers.Integral) and not isinstance(horizons, bool):
        last = _within_limit(int(horizons))
        if last < 0:
            raise LPIVError(
                f"horizons={last} would mean 0 to {last}. For placebos give a list or a range, "
                f"as in horizons=range({last}, 13)."
            )
        return tuple(range(last + 1))
    scalar = getattr(horizons, "ndim", 1) == 0
    if scalar or isinstance(horizons, str | bytes) or not isinstance(horizons, Iterable):
        raise LPIVError(
            f"horizons must be an integer H, for 0 to H, or a list of integers, not {horizons!r}."
        )
    given = islice(horizons, 2 * MAX_HORIZON + 2)
    values = [_within_limit(check_integer("Each of the horizons", each)) for each in given]
    if not values:
        raise LPIVError("horizons is empty. Give at least one, as in horizons=[0].")
    ordered = sorted(values)
    for earlier, later in pairwise(ordered):
        if earlier == later:
            raise LPIVError(f"horizons lists {later} more than once. Give each horizon once.")
    return tuple(ordered)


def _within_limit(horizon: int) -> int:
    if abs(horizon) > MAX_HORIZON:
        raise LPIVError(
            f"horizons reaches {horizon:,}, and the limit is {MAX_HORIZON:,}. Use shorter horizons."
        )
    return horizon
