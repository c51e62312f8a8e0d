"""Unit and time effects, removed exactly and without a matrix of dummies.

With weights W by date and unit, the date effects solve the normal equations that are left once the
unit effects are swept out: ``(diag(W 1) - W diag(1'W)^-1 W') d = sums by date - W unit means``
(Wansbeek and Kapteyn, 1989). Demeaning once each way would be wrong on an unbalanced panel.
"""

import numpy as np

from lpiv._typing import FloatArray
from lpiv.design import Rows


class Effects:
    """The effects on some rows. With `kind` None, the intercept alone."""

    def __init__(self, rows: Rows, kind: str | None) -> None:
        date, n_units = rows.date, rows.n_units
        self._kind, self._shape = kind, (date[-1] - date[0] + 1, n_units)
        # Rows that fill their stretch of the grid are used in place.
        full = len(rows) == self._shape[0] * n_units
        self._places = None if full else rows.position - date[0] * n_units
        self._weight = rows.weight
        weight = self._on_grid(np.ones(len(rows)) if rows.weight is None else rows.weight)
        # The effect with more levels is swept out, and the other one solved for.
        self._by_date = kind == "time" or (kind == "both" and self._shape[0] > n_units)
        self._weights = weight.T if self._by_date else weight
        totals = self._weights.sum(axis=0)
        self._shares = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
        #: The number of coefficients, the intercept included.
        self.rank = 1 if kind is None else int(np.count_nonzero(totals))
        if kind == "both":
            sums = self._weights.sum(axis=1)
            scale = np.divide(1, np.sqrt(sums), out=np.zeros_like(sums), where=sums > 0)
            normal = np.diag(sums) - (self._weights * self._shares) @ self._weights.T
            values, vectors = np.linalg.eigh(normal * np.outer(scale, scale))
            free = values > 1e-11  # one zero for each group of units that shares no date
            self._root = scale[:, None] * vectors[:, free] / np.sqrt(values[free])
            self.rank += int(free.sum())

    def _on_grid(self, values: FloatArray) -> FloatArray:
        if self._places is not None:
            filled = np.zeros((self._shape[0] * self._shape[1], *values.shape[1:]))
            filled[self._places] = values
            values = filled
        return values.reshape(*self._shape, *values.shape[1:])

    def remove(self, values: FloatArray) -> FloatArray:
        """Return the residuals of (n, k) values from weighted least squares on the effects."""
        shifted = values - values[0]  # a series far from zero would lose digits
        if self._kind is None:
            weight = np.ones(len(values)) if self._weight is None else self._weight
            return shifted - weight @ shifted / weight.sum()
        grid = self._on_grid(shifted)
        view = grid.swapaxes(0, 1) if self._by_date else grid
        weighted = view if self._weight is None else view * self._weights[:, :, None]
        swept = weighted.sum(axis=0) * self._shares[:, None]
        if self._kind == "both":
            sums = np.einsum("abk->ak", weighted) - self._weights @ swept
            solved = self._root @ (self._root.T @ sums)
            swept -= self._shares[:, None] * (self._weights.T @ solved)
            view -= solved[:, None]
        view -= swept
        flat = grid.reshape(grid.shape[0] * grid.shape[1], values.shape[1])
        return flat if self._places is None else flat[self._places]
