"""The commands' options and help."""

import argparse
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from lpiv._version import __version__
from lpiv.cli.fit_options import add_fit_options
from lpiv.errors import suggest

_EXAMPLES = """\
examples:
  lpiv demo
  lpiv fit "y ~ [w ~ z] | lags(., 4)" data.csv --horizons 12 --out response.png
  lpiv replicate --list

"lpiv fit --help" lists a command's options.
"""
_FIT_EXAMPLES = """\
formula: outcomes ~ [treatments ~ instruments] | controls
  lags(a + b, 4)  lags 1 to 4 of a and of b     lags(. - z, 4)  of every column but z
  diff(x)         x(t) - x(t-1)                 cum(y)          y(t) + ... + y(t+h)
  longdiff(y)     y(t+h) - y(t-1)               Q('S&P 500')    a name with spaces or signs

examples:
  The default fit, with surprises dated by the minute summed to the data's months:
    lpiv fit "logip ~ [gs1 ~ mps] | lags(logip + gs1, 12)" macro.csv fomc.xlsx --aggregate sum

  A panel with unit and time effects, clustered by unit:
    lpiv fit "longdiff(y) ~ [rate ~ peg] | lags(diff(y), 2)" panel.dta --unit iso \\
      --effects both --cluster unit --learner ols --horizons 5

  Textbook 2SLS with Newey-West errors:
    lpiv fit "gdp ~ [rate ~ shock] | lags(gdp + rate, 4)" data.csv --learner ols

  Lasso on all of FRED-MD, with the instrument from a second file:
    lpiv fit "HOUST ~ [GS1 ~ resid_full] | lags(. - resid - resid_romer - resid_full, 12)" \\
      2026-04-md.csv RR_monetary_shock_monthly.dta --missing drop_controls --horizons 24

  One sheet of a workbook, to a table and a figure:
    lpiv fit "IP ~ [R ~ FFF] | lags(IP + R, 12)" book.xlsx --sheet Data --na-values 9999 \\
      --out table.tex --out response.pdf
"""


class _Parser(argparse.ArgumentParser):
    """A parser that answers a mistake in a line or two."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f'lpiv: error: {message}\nSee "{self.prog} --help".\n')


def _add_replicate(replicate: argparse.ArgumentParser) -> None:
    add = replicate.add_argument
    add("table", nargs="?", metavar="TABLE", help="one table (default: all, which takes long)")
    add("--list", action="store_true", help="list the tables")
    add("--replications", type=int, metavar="N", help="default: as many as in the paper")
    add("--data", type=Path, metavar="DIR", help="the public data (default: LPIV_DATA)")
    add(
        "--out",
        type=Path,
        default=Path("lpiv-replication"),
        metavar="DIR",
        help="the folder to write to (default: lpiv-replication)",
    )
    add("--jobs", type=int, metavar="N", help="processes (default: all cores)")
    add("--checkpoint", type=Path, metavar="DIR", help="keep progress here, and resume from it")


def _commands() -> dict[str, argparse.ArgumentParser]:
    """Return each command's parser, and under "" the one that lists them."""
    top = _Parser(
        prog="lpiv",
        description="Local projections with instruments and many controls.",
        epilog=_EXAMPLES,
    )
    add = top.add_subparsers(dest="command", title="commands", metavar="COMMAND").add_parser
    parsers: dict[str, argparse.ArgumentParser] = {"": top}
    for name, text, examples in [
        ("demo", "estimate a fiscal multiplier on built-in data", "example:\n  lpiv demo --out d"),
        ("fit", "fit a formula to data files, joined by date", _FIT_EXAMPLES),
        (
            "replicate",
            "reproduce the tables of Yu, Chen, Du and Li",
            "examples:\n  lpiv replicate --list\n  lpiv replicate main --replications 100",
        ),
    ]:
        parsers[name] = add(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        parsers[name].epilog = examples
    for parser in parsers.values():
        parser.add_argument("--version", action="version", version=f"lpiv {__version__}")
    parsers["demo"].add_argument(
        "--out",
        type=Path,
        default=Path("lpiv-demo"),
        metavar="DIR",
        help="the folder for the figure and the table (default: lpiv-demo)",
    )
    add_fit_options(parsers["fit"])
    _add_replicate(parsers["replicate"])
    return parsers


@cache
def options() -> dict[str, bool]:
    """Return every command's options, and for each whether it may be repeated."""
    return {
        flag: isinstance(action, argparse._AppendAction)
        for parser in _commands().values()
        for action in parser._actions
        for flag in action.option_strings
    }


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Read a command line. The help, the version and mistakes end in `SystemExit`."""
    parsers = _commands()
    words: list[str] = []
    for word in argv or ["--help"]:
        # argparse would take the range in "--horizons -4:12" for an option.
        if words[-1:] == ["--horizons"] and re.match(r"-\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    command = words[0]
    if not command or command not in parsers:
        if not command.startswith("-"):
            parsers[""].error(f"{command!r} is not a command.{suggest(command, parsers)}")
        parsers[""].parse_args(words)
        parsers[""].error("the command comes first: demo, fit or replicate")
    parser = parsers[command]
    args, unknown = parser.parse_known_intermixed_args(words[1:])
    if unknown:
        word = unknown[0].partition("=")[0]
        known = re.findall(r"--[\w-]+", parser.format_usage())
        parser.error(f"{word!r} is not an option of lpiv {command}.{suggest(word, known)}")
    args.command = command
    return args
