"""What every chapter must have, beyond running."""

import re
import subprocess
import sys

import nbformat
import pytest

from helpers.book import execution, inline
from helpers.paths import CHAPTERS

NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_are_fit_to_read(path):
    for cell in nbformat.read(path, 4).cells:
        slider = "skip-execution" in cell.metadata.get("tags", [])
        assert cell.cell_type == "markdown" or cell.execution_count or slider
        for output in cell.get("outputs", []):
            assert output.get("name") != "stderr"
            assert "Not the original data" not in str(output)
            if "image/png" in output.get("data", {}):
                assert cell.metadata.mystnb.figure.caption
                assert cell.metadata.mystnb.image.alt


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_results_come_from_the_present_code(path):
    notebook = nbformat.read(path, 4)
    assert notebook.metadata.executed_code == execution.fingerprint(notebook)
    assert "{eval}" not in nbformat.writes(inline.with_values(notebook, path.name))


@pytest.mark.parametrize("path", sorted(CHAPTERS.glob("[0-9]*.ipynb")), ids=lambda path: path.stem)
def test_every_exercise_has_a_folded_solution(path):
    text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
    exercises = text.count("{exercise}")
    assert exercises >= (3 if path.name.startswith("11") else 5)
    folded = re.findall(r"\{solution-start\}.*\n:class: dropdown", text)
    assert text.count("{solution-start}") == len(folded) == exercises


def test_nbval_fails_when_a_stored_number_changes(original_spain, tmp_path):
    notebook = nbformat.read(CHAPTERS / "08-malaysia.ipynb", 4)
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"][:2]
    text = nbformat.writes(notebook)
    assert "47.30" in text
    (tmp_path / "changed.ipynb").write_text(text.replace("47.30", "47.31"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 1 passed" in result.stdout
