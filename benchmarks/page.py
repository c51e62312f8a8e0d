"""The measured tables of docs/performance.rst, which stand between marker comments."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "performance.rst"


def simple_table(rows):
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["=" * width for width in widths]
    lines = [rule, rows[0], rule, *rows[1:], rule]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _section(name):
    return re.compile(rf"(?<=\.\. begin-{name}\n\n)(.*?)(?=\n\n\.\. end-{name}\n)", re.DOTALL)


def read_rows(text, name):
    """Return the rows that a table of the page holds, without its heading."""
    lines = _section(name).search(text)[1].splitlines()
    return [tuple(re.split(r"  +", line)) for line in lines[3:-1]]


def replace(text, name, content):
    return _section(name).sub(lambda _: content, text)
