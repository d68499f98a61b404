"""Find a public file: in a named folder, then in the cache, then by a checked download."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import pooch

from helpers.datasets import download
from helpers.errors import DataError

QUICK_COPY_VERSION = 1  # Raise it when a reader changes what it returns.


@dataclass(frozen=True)
class PublicFile:
    """A published file: where it is, how to read it, and what takes its place."""

    name: str
    title: str
    credit: str
    sha256: str
    urls: tuple[str, ...]
    how_to_get: str
    read: Callable[[Path], pd.DataFrame]
    is_published: Callable[[pd.DataFrame], bool]  # By its totals, however it was saved.
    stand_in: Callable[[], pd.DataFrame]
    timeout: float = download.TIMEOUT_SECONDS
    variable: str = ""  # An environment variable that names this one file.


def cache_folder() -> Path:
    return Path(pooch.os_cache("motorbook"))


def locate(file: PublicFile) -> Path:
    """Return the path to read, or raise an ``OSError`` that says why there is none."""
    if named := _named(file):
        return named
    try:
        return kept_in(cache_folder(), file)
    except _Unwritable:
        return kept_in(Path(_scratch().name), file)


def fetch(file: PublicFile) -> Path:
    """Return a lasting path to the published file, or raise an error that says why not."""
    path = _named(file) or kept_in(cache_folder(), file)
    if not holds_original(file, path):
        raise DataError(f"{path} is not the published file")
    return path


def kept_in(folder: Path, file: PublicFile) -> Path:
    """Return a folder's copy of the published file, and download it there if it has none."""
    usual = folder / file.name
    spare = usual.with_stem(f"{usual.stem}-{file.sha256[:12]}")
    for path in (usual, spare):
        if os.path.isfile(path) and holds_original(file, path):
            return path
    # Someone may have put that file there by hand, so it is never replaced.
    is_taken = os.path.exists(usual)
    lack = f"{usual} is not the published file" if is_taken else "there is no local copy"
    if os.environ.get("MOTORBOOK_OFFLINE", "0") not in ("", "0"):
        raise OSError(f"{lack} and downloads are turned off")
    _check_writable(folder)
    reasons = []
    for url in file.urls:
        try:
            return download.fetch(url, file.sha256, spare if is_taken else usual, file.timeout)
        except OSError as reason:
            reasons.append(str(reason))
    raise OSError(f"{lack} and {', then '.join(dict.fromkeys(reasons))}")


def holds_original(file: PublicFile, path: Path) -> bool:
    try:
        return pooch.file_hash(path) == file.sha256 or file.is_published(file.read(path))
    except (DataError, OSError):
        return False


def read(file: PublicFile, path: Path) -> pd.DataFrame:
    """Read a file. The published one is kept in the cache as Parquet, which reads much sooner."""
    if pooch.file_hash(path) != file.sha256:
        return file.read(path)
    name = f"{Path(file.name).stem}-{file.sha256[:12]}-v{QUICK_COPY_VERSION}.parquet"
    quick = cache_folder() / name
    with contextlib.suppress(OSError, ValueError, AttributeError):  # Absent, or damaged.
        rows = pd.read_parquet(quick, page_checksum_verification=True)
        if file.is_published(rows):
            return rows
    rows = file.read(path)
    with contextlib.suppress(OSError):  # The cache may be read-only, or full.
        _save_whole(rows, quick)
    return rows


def _save_whole(rows: pd.DataFrame, path: Path) -> None:
    """Write beside the path and then rename, so that no other kernel sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        rows.to_parquet(draft, write_page_checksum=True)
        draft.replace(path)


def _named(file: PublicFile) -> Path | None:
    if file.variable and (named := os.environ.get(file.variable)):
        path = Path(named).expanduser()
        if not path.is_file():
            raise DataError(f"{file.variable} names {named}, which is not a file.")
        return path
    if named := os.environ.get("MOTORBOOK_DATA"):
        folder = Path(named).expanduser()
        if not folder.is_dir():
            raise DataError(f"MOTORBOOK_DATA names {named}, which is not a folder.")
        if (folder / file.name).is_file():
            return folder / file.name
    return None


class _Unwritable(OSError):
    """A download has nowhere to go."""


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _Unwritable(f"{folder} cannot be written to") from error


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    """A folder for downloads that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="motorbook-")
