"""Load a public file or its synthetic stand-in, and say which it is."""

import pandas as pd

from helpers.datasets import files
from helpers.datasets.files import PublicFile
from helpers.errors import warn

NOTICE = "Not the original data."
_substituted: dict[str, bool] = {}  # By file name, for its latest load.


def load(file: PublicFile) -> pd.DataFrame:
    """Return the rows, with ``attrs["original"]`` and ``attrs["source"]`` set."""
    try:
        path = files.locate(file)
    except OSError as reason:
        _announce(
            f"This run uses a synthetic stand-in for the {file.title}, because {reason}. "
            "Its numbers resemble the original's and reproduce nothing; the book's text "
            f"describes the original. {file.how_to_get}"
        )
        return _label(file, file.stand_in(), False, f"synthetic stand-in for the {file.title}")
    rows = files.read(file, path)
    if not file.is_published(rows):
        _announce(f"{path.name} is not the published file: its totals differ. {file.how_to_get}")
        return _label(file, rows, False, f"an altered copy of the {file.title}")
    return _label(file, rows, True, f"{file.title}, {file.credit}")


def has_original(file: PublicFile) -> bool:
    """Tell whether ``load`` would give the original, downloading it if need be."""
    try:
        return files.holds_original(file, files.locate(file))
    except OSError:
        return False


def substituted() -> list[str]:
    """Name the files whose latest load gave something other than the original."""
    return [name for name, was in _substituted.items() if was]


def _label(file: PublicFile, rows: pd.DataFrame, original: bool, source: str) -> pd.DataFrame:
    _substituted[file.name] = not original
    rows.attrs.update(original=original, source=source)
    return rows


def _announce(message: str) -> None:
    # Imported here, so that the command line does not wait for IPython.
    from IPython import get_ipython
    from IPython.display import Markdown, display

    if hasattr(get_ipython(), "kernel"):
        display(Markdown(f"> **{NOTICE}** {message}"))
    else:
        warn(message)
