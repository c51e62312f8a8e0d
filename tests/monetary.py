"""Gertler and Karadi's monthly data."""

from functools import cache

import pandas as pd

VARIABLES = ["gs1", "logip", "logcpi", "ebp"]


@cache
def gertler_karadi(data_dir):
    """The four series from 1979-07 to 2012-06, and the surprise `ff4_tc` from 1990-01."""
    files = (data_dir / "gertler_karadi" / name for name in ("VAR_data.csv", "factor_data.csv"))
    data = pd.merge(*map(pd.read_csv, files), on=["year", "month"])
    data.index = pd.period_range("1979-07", periods=len(data), freq="M")
    return data[["ff4_tc", *VARIABLES]]
