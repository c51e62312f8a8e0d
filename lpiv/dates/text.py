"""The ways in which one date is written as text."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = [
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
]
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
THURSDAY, STATA = 3, 7  # ways to number weeks: by ISO's weekday, or as Stata does
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_UNITS = {"m": "month", "q": "quarter", "t": "quarter", "k": "quarter", "h": "half", "s": "half"}

_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_GAP = r"[-/.,:_ ]{0,3}"
_NAME = r"(?P<name>[a-z]{3,10})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in [
        rf"{_YEAR}(?P<gap>[-/. ]|\. |m)(?P<number>\d\d?)(?:(?P=gap)|d)(?P<day>\d\d?)\.?",
        r"(?P<first>\d\d?)(?P<gap>[-/. ]|\. )(?P<second>\d\d?)(?P=gap)(?P<year>\d{4}|\d\d)",
        rf"{_YEAR}(?:[-/:_ ]|: )(?P<number>\d\d?)",
        rf"(?P<number>\d\d?)[-/]{_YEAR}",
        rf"(?P<number>0[1-9]|1[0-2])\.{_YEAR}",
        rf"{_ANY_YEAR}{_GAP}(?P<unit>[mqtkhs]) ?(?P<number>\d\d?)",
        rf"(?P<unit>[mqtkhs])(?P<number>\d\d?)[-/.,:_ ]{{1,3}}{_ANY_YEAR}",
        rf"(?P<unit>[qh])(?P<number>\d){_ANY_YEAR}",
        rf"(?P<number>\d)(?P<unit>[qh]){_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}(?P<roman>i{{1,3}}|iv)",
        rf"{_YEAR}(?P<iso>[- ])?w(?P<week>\d\d?)",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_ANY_YEAR}{_GAP}{_NAME}\.?",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,3}}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
        rf"{_YEAR} ?[年년] ?(?P<number>\d\d?) ?(?P<unit>[月월])(?: ?(?P<day>\d\d?) ?[日일])?",
    ]
]
_CLOCK = re.compile(
    r"(?<=\d)(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PROVISIONAL = re.compile(r" ?(?:\([pre]\)|\*+)$")


@dataclass(frozen=True)
class Written:
    """What a date's text says, before the rest of its column settles what it means.

    `number` counts `unit` within the year. The unit is "day" for a full date (`number` is then
    the month), "month", "quarter", "half", "week" (`day` is then its system) or "year". Three units
    leave a choice: "part" (1960:1, a month or a quarter), "some week" (of any system) and "either"
    (1/2/1960, with 1 in `number` and 2 in `day`).
    """

    year: int
    unit: str
    number: int = 1
    day: int = 1
    seconds: int = 0
    short_year: bool = False


def _plain(text: str) -> str:
    """Lower the case, and drop accents, typographic dashes and runs of spaces."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", re.sub("[\u2010-\u2015\u2212]", "-", text))
    return " ".join(text.lower().replace("\\", "/").split())


def named_number(text: str) -> int | None:
    """Return the month that `text` names, in full or cut short, or a Roman numeral's quarter."""
    return _MONTHS.get(_plain(text).rstrip(".")) or _ROMAN.get(_plain(text))


def _split_clock(text: str) -> tuple[str, int]:
    """Separate the time of day. A time zone is dropped: the local date is the one meant."""
    clock = _CLOCK.search(text)
    if clock is None:
        return text, 0
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if hour > 23 or minute > 59 or second > 59:
        return text, 0
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    return text[: clock.start()], 3600 * hour + 60 * minute + second


@lru_cache(maxsize=4096)
def read_date(text: str) -> Written | None:
    """Return what `text` says, or None if it is not written like a date."""
    if not 4 <= len(text) <= 60:
        return None
    stata = "w" in text
    text, seconds = _split_clock(_PROVISIONAL.sub("", _WEEKDAY.sub("", _plain(text))))
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    parts = {key: value for key, value in match.groupdict().items() if value is not None}
    day = int(parts.get("day", parts.get("second", 1)))
    if "first" in parts:
        unit, number = "either", int(parts["first"])
    elif "roman" in parts:
        unit, number = "quarter", _ROMAN[parts["roman"]]
    elif "week" in parts:
        unit = "week" if "iso" in parts or stata else "some week"
        number, day = int(parts["week"]), THURSDAY if "iso" in parts else STATA
    elif "name" in parts:
        if parts["name"] not in _MONTHS:
            return None
        unit, number = "day" if "day" in parts else "month", _MONTHS[parts["name"]]
    elif "day" in parts:
        unit, number = "day", int(parts["number"])
    else:
        unit = _UNITS.get(parts["unit"], "month") if "unit" in parts else "part"
        number = int(parts["number"])
    return Written(int(parts["year"]), unit, number, day, seconds, len(parts["year"]) == 2)


def is_date(cell: object) -> bool:
    """Say whether a cell is a date that could not be mistaken for a plain number."""
    if isinstance(cell, str):
        return not cell.replace(".", "", 1).isdigit() and read_date(cell) is not None
    return isinstance(cell, datetime.date | pd.Period)
