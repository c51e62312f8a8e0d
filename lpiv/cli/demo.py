"""``lpiv demo``: the whole method on built-in data."""

import argparse
import textwrap

import lpiv
from lpiv.cli import outputs
from lpiv.files.atomic import make_folder

_FORMULA = "cum(y) ~ [cum(g) ~ g] | lags(., 8)"
_HORIZONS = 8
_PURPOSE = (
    "This estimates the US government-spending multiplier, the dollars of GDP (y) gained over h "
    "quarters for each dollar of federal spending (g) in them, from the part of spending that "
    "eight lags of nine series do not predict. Least squares fits the lags of y and g, and a "
    "cross-fitted lasso the others."
)


def run(args: argparse.Namespace) -> None:
    """Fit the multiplier, print its summary, and write a figure and a table."""
    folder = make_folder(args.out)
    figure, table = folder / "multiplier.png", folder / "multiplier.tex"
    outputs.check_outputs([figure, table], [])
    print(textwrap.fill(_PURPOSE, 78), end="\n\n")
    print("    data = lpiv.datasets.us_macro()")
    print(f'    model = lpiv.LPIV.from_formula("{_FORMULA}", data, horizons={_HORIZONS})')
    print('    res = model.fit("auto")', end="\n\n", flush=True)

    data = lpiv.datasets.us_macro()
    results = lpiv.LPIV.from_formula(_FORMULA, data, horizons=_HORIZONS).fit("auto")
    outputs.write(results, figure)
    outputs.write(results, table)
    print(results.summary())
    print(f"\nThe figure is in {figure}, and the LaTeX table in {table}.")
    print('For your own data, see "lpiv fit --help".')
