"""Cite the bibliography in plain Markdown: by author and year, with a list of references."""

import re
from collections.abc import Iterable
from pathlib import Path

from pybtex.database import BibliographyData, Entry
from pybtex.database.input.bibtex import Parser
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

from helpers.errors import DataError

CITE = re.compile(r"\{cite:([tp])\}`([^`]+)`")
_STYLE = Style()  # Making one searches every installed package for plugins.


class Bibliography:
    """The entries of a folder's BibTeX files."""

    def __init__(self, folder: Path) -> None:
        files = [str(path) for path in sorted(folder.glob("*.bib"))]
        self.data: BibliographyData = Parser(encoding="utf-8").parse_files(files)

    def cite(self, text: str) -> str:
        """Replace each citation role by its authors and year."""
        return CITE.sub(self._citation, text)

    def listing(self, keys: Iterable[str]) -> str:
        """List these works, in the order of their authors."""
        entries = _STYLE.format_entries([self._entry(key) for key in set(keys)])
        return "\n".join(f"- {_markdown(entry.text)}" for entry in entries)

    def _citation(self, role: re.Match) -> str:
        works = [self._entry(key) for key in keys_in(role[0])]
        if role[1] == "t":
            return "; ".join(f"{_authors(work)} ({work.fields['year']})" for work in works)
        return "(" + "; ".join(f"{_authors(work)}, {work.fields['year']}" for work in works) + ")"

    def _entry(self, key: str) -> Entry:
        if key not in self.data.entries:
            raise DataError(f"The bibliography has no work called {key!r}.")
        return self.data.entries[key]


def keys_in(text: str) -> list[str]:
    """Return the keys of the works that a text cites."""
    return [key.strip() for _, keys in CITE.findall(text) for key in keys.split(",")]


def _authors(work: Entry) -> str:
    people = work.persons.get("author") or work.persons["editor"]
    surnames = [" ".join(person.prelast_names + person.last_names) for person in people]
    names = [str(Text.from_latex(surname)) for surname in surnames]
    return f"{names[0]} et al." if len(names) > 2 else " and ".join(names)


def _markdown(reference: Text) -> str:
    text = " ".join(reference.render_as("markdown").split())
    return re.sub(r"\\([-.()+])", r"\1", text)  # Jupyter may read an escaped bracket as maths.
