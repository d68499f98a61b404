"""Pack the book as an archive that pip can install, so that the site needs no repository."""

import zipfile
from pathlib import Path

import helpers
from helpers.paths import ROOT

ARCHIVE = "motorbook.zip"
# pyproject.toml puts each of these in the installed package too.
CONTENTS = (
    "chapters data homework _config.yml _toc.yml pyproject.toml requirements.txt runtime.txt "
    "postBuild README.md LICENSE"
).split()


def write_archive(folder: Path) -> None:
    places = {"helpers": Path(helpers.__file__).parent} | {name: ROOT / name for name in CONTENTS}
    with zipfile.ZipFile(
        folder / ARCHIVE, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for name, place in places.items():
            for path in [place, *sorted(place.rglob("*"))]:
                inside = Path("motorbook", name, path.relative_to(place))
                if path.is_file() and not any(map(_is_left_out, inside.parts)):
                    archive.write(path, inside)


def _is_left_out(name: str) -> bool:
    return name.startswith(".") or name in ("__pycache__", "_book")
