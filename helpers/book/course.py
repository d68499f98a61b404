"""Write the notebooks out for a class, in ordinary Markdown."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from helpers import checks
from helpers.book import answers, inline, plain
from helpers.book.references import Bibliography
from helpers.errors import DataError, warn
from helpers.exercises import key_for
from helpers.paths import CHAPTERS

TEACHERS_FILES = ("teachers.md", "market-game.ipynb")
_GATE = re.compile(r"```\{solution-(start|end)\}.*?```", re.DOTALL)
_CHECK = """from helpers.exercises import check

# Put your answer in place of None.
check(None, key="{key}")"""


def copy_book(
    directory: Path, student: bool = False, chapters: Collection[int] | None = None
) -> list[Path]:
    """Write the notebooks and the pages that they link to. Return the notebooks' paths."""
    names = _chosen(student, chapters)
    notebooks = {
        name: inline.with_values(nbformat.read(CHAPTERS / name, as_version=4), name)
        for name in names
        if name.endswith(".ipynb")
    }
    files = plain_files(CHAPTERS, notebooks, student)
    files |= {path.name: path.read_text(encoding="utf-8") for path in CHAPTERS.glob("*.csv")}
    contents = {directory / name: plain.unlinked(files[name], keep=names) for name in names}
    # Links follow the choice of chapters, so a file that differs only by them is no one's work.
    write_without_loss(directory, contents, essence=lambda text: plain.unlinked(text, keep=[]))
    _warn_of_shadow(directory)
    return [path for path in contents if path.suffix == ".ipynb"]


def write_without_loss(
    directory: Path, contents: dict[Path, str], essence: Callable[[str], str] = str
) -> None:
    """Write all the files, or none if one is there already and its ``essence`` differs."""
    changed = [
        path.relative_to(directory).as_posix()
        for path, text in contents.items()
        if path.exists() and essence(path.read_bytes().decode(errors="replace")) != essence(text)
    ]
    if changed:
        raise DataError(
            f"Nothing was written: that would overwrite {checks.listing(changed, 3)} in "
            f"{directory}, which may hold someone's work. Choose another folder."
        )
    for folder in sorted({folder for path in contents for folder in path.parents}):
        if folder.is_file():
            raise DataError(f"Nothing was written: {folder} is a file, where a folder is needed.")
    for path, text in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())


def _chosen(student: bool, chapters: Collection[int] | None) -> list[str]:
    names = sorted(p.name for p in CHAPTERS.iterdir() if p.suffix in (".ipynb", ".md", ".csv"))
    if chapters is None:
        return [name for name in names if not (student and name in TEACHERS_FILES)]
    numbered = {int(number): name for name in names if (number := plain.chapter_of(name))}
    if unknown := [number for number in chapters if number not in numbered]:
        raise DataError(
            f"There is no chapter {checks.listing(unknown)}. They run from 1 to {max(numbered)}."
        )
    return [name for number, name in numbered.items() if number in chapters]


def plain_files(
    chapters: Path, notebooks: dict[str, NotebookNode], student: bool = False
) -> dict[str, str]:
    """Return the plain text of these notebooks and of the folder's pages, by file name."""
    works = Bibliography(chapters)
    files = {
        path.name: plain.plain_page(path.read_text(encoding="utf-8"), works)
        for path in chapters.glob("*.md")
    }
    for name, notebook in notebooks.items():
        notebook = plain.with_numbers(notebook, name)
        if student:
            notebook = without_solutions(notebook)
        files[name] = nbformat.writes(plain.plain_notebook(notebook, name, works))
    return files


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """Put an empty cell in each solution's place, and a check for each numeric answer."""
    cells: list[NotebookNode] = []
    solving = False
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cells += _checks(cell) if solving else [cell]
            continue
        # Splitting on a group gives text, gate, text, gate, and so on.
        for place, part in enumerate(_GATE.split(cell.source)):
            if place % 2:
                solving = part == "start"
                if solving:
                    cells.append(new_code_cell())
            elif part.strip() and not solving:
                cells.append(_part_of(cell, part))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return nbformat.v4.new_notebook(cells=cells, metadata=notebook.metadata)


def _part_of(cell: NotebookNode, text: str) -> NotebookNode:
    values = cell.metadata.get("user_expressions", [])
    kept = [value for value in values if f"`{value['expression']}`" in text]
    return new_markdown_cell(text.strip(), metadata={"user_expressions": kept})


def _checks(solution: NotebookNode) -> list[NotebookNode]:
    return [new_code_cell(_CHECK.format(key=key_for(x))) for x in answers.printed_by(solution)]


def _warn_of_shadow(directory: Path) -> None:
    for shadow in (directory / "helpers.py", directory / "helpers" / "__init__.py"):
        if shadow.exists() and not shadow.samefile(Path(__file__).parents[1] / "__init__.py"):
            warn(
                f"{shadow} hides the book's `helpers` package from these notebooks, so their "
                "first cell will fail with an ImportError. Rename it."
            )
