"""Fetching a public file once, and keeping it only if it is whole."""

import io
import logging
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lpiv.errors import LPIVError, quietly
from lpiv.files import limits, read_data

TIMEOUT = 30.0  # seconds to wait for the connection, and for each part of the answer


@dataclass(frozen=True)
class Remote:
    """A public CSV file, and how to tell that a download is that file."""

    urls: Sequence[str]  # tried in turn; a .zip is an archive that holds the file
    name: str  # its path inside LPIV_DATA and inside the cache
    first_cell: str
    is_whole: Callable[[pd.DataFrame], bool]
    local_call: str  # an example of passing a local copy
    changes: bool = False  # its content changes under one name, so it is never kept
    member: str = ""  # the pattern of its name in an archive


class _ElsewhereError(LPIVError):
    """An address or an archive does not have the file, but another may."""


class _Body(io.BytesIO):
    """A download in memory, which stops at the size limit."""

    def write(self, chunk: Any) -> int:
        limits.check_bytes(self.tell() + len(chunk))
        return super().write(chunk)


def read_remote(remote: Remote) -> pd.DataFrame:
    """Read a public file from the LPIV_DATA folder, from the cache, or from its address."""
    if remote.changes:
        with tempfile.TemporaryDirectory() as folder:
            return read_data(_obtain(remote, Path(folder, remote.name)))
    if local := os.environ.get("LPIV_DATA"):
        text = Path(local, remote.name).expanduser()
        for path in filter(Path.is_file, [text, text.with_suffix(".dta")]):
            return read_data(path)

    import pooch

    cached = Path(os.environ.get("LPIV_CACHE") or pooch.os_cache("lpiv"), remote.name).expanduser()
    return read_data(cached if cached.is_file() else _obtain(remote, cached))


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


def _obtain(remote: Remote, target: Path) -> Path:
    """Put the file at `target`: from an archive on this machine, or else from its addresses."""
    local = Path(os.environ.get("LPIV_DATA") or target.parents[1], remote.name).expanduser()
    archives = sorted({*local.parent.glob("*.zip"), *target.parent.glob("*.zip")})
    sources: Sequence[str | Path] = [*archives, *remote.urls] if remote.member else remote.urls
    failures: list[tuple[str | Path, Exception]] = []
    for source in sources:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(source, Path):
                _extract(remote, source, target)
            elif source.endswith(".zip"):
                archive = target.with_name(source.rpartition("/")[2])
                _extract(remote, _download(source, archive, _check_archive), target)
            else:
                _download(source, target, partial(_check, remote))
            return target
        except (OSError, LPIVError) as error:  # the errors of requests are OSErrors
            if isinstance(source, str):
                failures.append((source, error))
                if not (isinstance(error, _ElsewhereError) or _status(error) in (403, 404, 410)):
                    break  # a server that is down or silent is so at every address
    source, cause = failures[-1] if _status(failures[-1][1]) not in (403, 404, 410) else failures[0]
    others = f" {len(failures) - 1} other addresses failed too." if len(failures) > 1 else ""
    advice = " An archive of vintages may be put, as it is, in the folder fred of LPIV_DATA."
    raise LPIVError(
        f"Could not download {source}: {_reason(cause)}.{others} It was not cached. Download the "
        f"file in a browser and pass its path, as in {remote.local_call}."
        + advice
        * bool(remote.member)
    ) from cause


def _download(address: str, target: Path, check: Callable[[Path, Any], None]) -> Path:
    import pooch

    def fetch(url: str, draft: str, _pooch: object) -> None:
        # pooch moves the draft into the cache only if this returns.
        responses: list[Any] = []
        hooks = {"response": lambda response, **_: responses.append(response)}
        body = _Body()
        pooch.HTTPDownloader(progressbar=True, timeout=TIMEOUT, hooks=hooks)(url, body, None)
        Path(draft).write_bytes(body.getvalue())
        check(Path(draft), responses[-1].headers)

    with _quiet(pooch.get_logger()):
        return Path(pooch.retrieve(address, None, target.name, target.parent, downloader=fetch))


def _check_archive(draft: Path, _headers: Any) -> None:
    if not zipfile.is_zipfile(draft):  # its directory comes last, so a cut shows too
        raise _ElsewhereError("the server sent something other than a whole archive")


def _extract(remote: Remote, path: Path, target: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            found = [
                entry
                for entry in archive.infolist()
                if re.fullmatch(remote.member, entry.filename.rpartition("/")[2], re.IGNORECASE)
            ]
            if not found:
                raise _ElsewhereError("the archive does not hold this vintage")
            limits.check_bytes(found[0].file_size, unpacked=True)
            content = archive.read(found[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise _ElsewhereError(f"the archive is damaged; delete {path}") from error
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, target.name)
        draft.write_bytes(content)
        _check(remote, draft, {"Content-Length": str(len(content))})
        draft.replace(target)


def _status(error: Exception) -> int:
    return int(getattr(getattr(error, "response", None), "status_code", 0))


def _check(remote: Remote, draft: Path, headers: Any) -> None:
    content = draft.read_bytes()
    if not content.lstrip(b'\xef\xbb\xbf"').lower().startswith(remote.first_cell.encode()):
        what = "a web page" if content.lstrip().startswith(b"<") else "something else"
        raise _ElsewhereError(f"the server sent {what} in place of the data")
    # Unless the server states where the body ends, only a line end shows that a number is whole.
    framed = headers.get("Content-Length") == str(len(content)) or any(
        key in headers for key in ("Transfer-Encoding", "Content-Encoding")
    )
    try:
        with quietly():  # warnings are given when the cached file is read
            whole = remote.is_whole(read_data(draft))
    except LPIVError:
        whole = False
    lines = content.splitlines()
    last_row_whole = lines[-1].count(b",") >= lines[0].count(b",")
    if not (whole and last_row_whole and (framed or content.endswith((b"\n", b"\r")))):
        raise LPIVError("the file arrived cut off or damaged")


def _reason(error: Exception) -> str:
    kind = type(error).__name__
    if isinstance(error, LPIVError):
        return str(error).rstrip(".")
    if _status(error) >= 400:
        return f"the server answered with status {_status(error)}"
    if "Timeout" in kind or "timed out" in str(error):
        return f"the server was silent for {TIMEOUT:g} seconds"
    if kind == "ChunkedEncodingError":
        return "the file arrived cut off"
    if hasattr(error, "request"):
        return f"the connection failed ({kind})"
    return f"the cache cannot be written ({error}); set LPIV_CACHE to another folder"
