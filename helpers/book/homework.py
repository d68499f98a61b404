"""Write the problem sets in homework/ as an nbgrader course, with data drawn from a seed."""

import hashlib
import re
import runpy
from collections.abc import Callable
from functools import cache
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from helpers.book.course import write_without_loss
from helpers.datasets import loading
from helpers.datasets.catalogue import public_files
from helpers.paths import HOMEWORK

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_CELL = re.compile(r"^# %% (text|setup|answer|test) *(\d*)\n", re.MULTILINE)
_FIGURE_IN_TEXT = re.compile(r"\{given\.(\w+):?(.*?)\}")
_FIGURE_IN_CODE = re.compile(r"\bgiven\.(\w+)")


def write_course(directory: Path, seed: str) -> list[Path]:
    """Write a folder for each set in ``directory / "source"``. Return the notebooks' paths."""
    draws = runpy.run_path(str(HOMEWORK / "draws.py"))
    load = cache(lambda loader: loading.load(public_files()[loader]))
    contents = {directory / "nbgrader_config.py": _read("nbgrader_config.py")}
    for path in sorted(HOMEWORK.glob("week_*.py")):
        files = _problem_set(path.stem, draws[path.stem], seed, load)
        contents |= {directory / "source" / path.stem / name: text for name, text in files.items()}
    write_without_loss(directory, contents)
    return [path for path in contents if path.suffix == ".ipynb"]


def _problem_set(name: str, draw: Callable, seed: str, load: Callable) -> dict[str, str]:
    """Return the text of a set's files, by name."""
    credits = []

    def public(loader: str) -> pd.DataFrame:
        credits.append(_credit(load(loader)))
        return load(loader)

    digest = hashlib.sha256(f"{name} {seed}".encode(errors="surrogatepass")).digest()
    tables, figures = draw(np.random.default_rng(list(digest)), public)
    title, *questions = _cells(_read(f"{name}.py"), figures)
    instructions = _read("instructions.md").format(credits=" ".join(credits)).strip()
    title.source += f"\n\n{instructions}"
    notebook = new_notebook(cells=[title, *questions], metadata={"kernelspec": KERNEL})
    files = {file: rows.to_csv(index=False, lineterminator="\n") for file, rows in tables.items()}
    return files | {f"{name}.ipynb": nbformat.writes(notebook), "checking.py": _read("checking.py")}


def _credit(rows: pd.DataFrame) -> str:
    if rows.attrs["original"]:
        return f"Rows are sampled for your class from the {rows.attrs['source']}."
    return f"**{loading.NOTICE}** The source of your class's rows: **{rows.attrs['source']}**."


def _cells(source: str, figures: dict) -> list[NotebookNode]:
    """Cut a set's source at its ``# %%`` lines, and write the class's figures in."""
    parts = _CELL.split(source)[1:]
    cells: list[NotebookNode] = []
    question = 0
    for kind, points, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if kind == "text":
            text = text.strip().removeprefix("r").strip('"')
            text = _FIGURE_IN_TEXT.sub(lambda found: format(figures[found[1]], found[2]), text)
            cells.append(new_markdown_cell(text.strip(), id=f"text-{len(cells)}"))
            continue
        question += kind == "answer"
        text = _FIGURE_IN_CODE.sub(lambda found: repr(figures[found[1]]), text)
        cells.append(_code_cell(text.strip(), kind, f"{kind}-{question}", points))
    return cells


def _code_cell(code: str, kind: str, name: str, points: str) -> NotebookNode:
    role = {"solution": kind == "answer", "grade": kind == "test", "locked": kind != "answer"}
    metadata = {"grade_id": name, "schema_version": 3, "task": False, **role}
    if kind == "test":
        metadata["points"] = int(points)
    return new_code_cell(code, id=name, metadata={"nbgrader": metadata})


def _read(name: str) -> str:
    return (HOMEWORK / name).read_text(encoding="utf-8")
