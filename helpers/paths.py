"""Where the book's own files are, in a checkout or in an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parent
CHAPTERS = ROOT / "chapters"
DATA = ROOT / "data"
HOMEWORK = ROOT / "homework"
