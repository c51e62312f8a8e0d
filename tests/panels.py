"""A small unbalanced panel, and its regressions written out with dummies."""

import numpy as np
import pandas as pd

import lpiv


def panel(seed=0, n_units=12, n_dates=40, share=0.85):
    """Rows in random order, with holes. w is endogenous, z its instrument, x a confounder."""
    rng = np.random.default_rng(seed)
    shape = n_dates, n_units
    x, z, hidden, noise = rng.standard_normal((4, *shape))
    effects = 3 * rng.standard_normal(n_units) + rng.standard_normal((n_dates, 1))
    z = z + 0.5 * x + 0.2 * effects
    w = z + hidden + x
    y = 0.5 * w + x + hidden + noise + effects
    date, unit = np.indices(shape)
    columns = {"y": y, "w": w, "z": z, "x": x, "id": unit, "year": 1950 + date, "region": unit // 3}
    columns |= {"pop": rng.uniform(0.2, 5, shape), "v": rng.standard_normal(shape)}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return frame.sample(frac=share, random_state=seed)


def panel_model(data, formula="y ~ [w ~ z] | x + v", horizons=0, **options):
    return lpiv.LPIV.from_formula(
        formula, data, unit="id", time="year", horizons=horizons, **options
    )


def dummies(data, effects):
    ways = {"unit": ["id"], "time": ["year"], "both": ["id", "year"], None: []}[effects]
    return np.column_stack([np.ones(len(data)), *(pd.get_dummies(data[c]) for c in ways)])


def within(data, columns, effects, weight=None):
    """Return residuals on the dummies, times the square roots of the weights."""
    root = np.ones((len(data), 1)) if weight is None else np.sqrt(data[[weight]].to_numpy())
    values, design = data[columns].to_numpy() * root, dummies(data, effects) * root
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
