"""The arguments by which users shape a figure."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpiv.errors import LPIVError, check_choice, check_integer


@dataclass(frozen=True)
class FigureOptions:
    """The axes or the shape of a figure, its title, its lines' colours and its vertical range."""

    ax: Any = None
    ncols: int | None = None
    figsize: tuple[float, float] | None = None
    title: str | Sequence[str] | None = None
    color: Any = None
    ylim: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.ncols is not None:
            check_integer("ncols", self.ncols, minimum=1)
        if self.figsize is not None and not (
            _is_pair(self.figsize) and 0 < min(self.figsize) <= max(self.figsize) <= 200
        ):
            raise LPIVError(
                f"figsize is a width and a height in inches, as in (6.5, 4), not {self.figsize!r}."
            )
        if self.ylim is not None and not (_is_pair(self.ylim) and self.ylim[0] < self.ylim[1]):
            raise LPIVError(f"ylim is a lower and an upper limit, as in (0, 2), not {self.ylim!r}.")
        if self.ax is not None and (self.ncols is not None or self.figsize is not None):
            raise LPIVError(
                "ncols and figsize shape a new figure. Leave them out, or leave out ax."
            )

    def colors(self, lines: Sequence[str]) -> list[Any]:
        """Return the colour that the user chose for each line, or None."""
        from matplotlib.colors import is_color_like

        color = self.color
        if isinstance(color, Mapping):
            for name in color:
                check_choice("A key of color", name, lines)
            chosen = [color.get(name) for name in lines]
        elif isinstance(color, list | tuple | np.ndarray) and not _is_rgb(color):
            chosen = list(color[: len(lines)])
            if len(chosen) < len(lines):
                raise LPIVError(f"color lists {len(chosen)} for {len(lines)} lines. Give one each.")
        else:
            chosen = [color] * len(lines)
        for one in chosen:
            if one is not None and not is_color_like(one):
                raise LPIVError(
                    f"{one!r} is not a colour. Use a name such as 'black', or '#14487f'."
                )
        return chosen


def per_panel(argument: str, texts: object, count: int) -> list[str]:
    """Return a text for each panel, from one text or a list of them."""
    listed = [texts] * count if isinstance(texts, str) else texts
    if not (
        isinstance(listed, list | tuple)
        and len(listed) == count
        and all(isinstance(text, str) for text in listed)
    ):
        raise LPIVError(
            f"{argument} must be a text, or a list with one for each of the {count} panels, "
            f"not {texts!r}."
        )
    return list(listed)


def _is_rgb(values: Any) -> bool:
    return len(values) > 0 and isinstance(values[-1], numbers.Real)


def _is_pair(values: object) -> bool:
    return (
        isinstance(values, list | tuple | np.ndarray)
        and len(values) == 2
        and all(isinstance(value, numbers.Real) and np.isfinite(float(value)) for value in values)
    )
