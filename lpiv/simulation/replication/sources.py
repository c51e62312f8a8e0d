"""Finding the application's data files, which lpiv does not ship."""

from collections.abc import Sequence
from pathlib import Path

from lpiv.errors import LPIVError

# Each source's subfolder, its possible file names, and what to tell a user who lacks it.
_SOURCES = {
    "fred_md": (
        "fred",
        ["2026-04-md.csv"],
        "the April 2026 vintage of FRED-MD, from the Federal Reserve Bank of St. Louis",
    ),
    "shocks": (
        "romer",
        ["RR_monetary_shock_monthly.dta", "RR_monetary_shock_monthly.txt"],
        "Wieland and Yang's update of the Romer-Romer shocks, ICPSR study 135741",
    ),
    "shadow_rate": (
        "wu_xia",
        ["WuXiaShadowRate.xlsx"],
        "the Wu-Xia shadow rate, from the Federal Reserve Bank of Atlanta",
    ),
}


def locate(
    data: Path | None, tables: Sequence[str], required: bool
) -> tuple[dict[str, Path], list[str], str]:
    """Return the files found, the tables that they allow, and a note on the other tables."""
    found: dict[str, Path] = {}
    if data is not None:
        folder = Path(data).expanduser()
        if not folder.is_dir():
            raise LPIVError(
                f"data must be the folder with the application's files; {data} is no folder."
            )
        for source, (subfolder, names, _) in _SOURCES.items():
            paths = [place / name for place in (folder / subfolder, folder) for name in names]
            if path := next((path for path in paths if path.is_file()), None):
                found[source] = path
    needs = {table: _SOURCES if table == "wu-xia" else ["fred_md", "shocks"] for table in tables}
    possible = [table for table in tables if set(needs[table]) <= set(found)]
    left_out = [table for table in tables if table not in possible]
    if not left_out:
        return found, possible, ""
    lacking = dict.fromkeys(s for table in left_out for s in needs[table] if s not in found)
    remedy = (
        "Put these files in a folder and name it with --data:"
        if data is None
        else f"Add these files to {data}:"
    )
    remedy += "".join(f"\n  {_SOURCES[source][1][0]}: {_SOURCES[source][2]}" for source in lacking)
    if required:
        raise LPIVError(f"The table {left_out[0]!r} needs data. {remedy}")
    return found, possible, f"Left out, for want of data: {', '.join(left_out)}.\n{remedy}"
