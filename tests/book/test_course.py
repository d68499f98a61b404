import re
import subprocess
import sys

import nbformat
import pytest

from helpers.cli import main
from helpers.paths import CHAPTERS

NAMES = sorted(path.name for path in CHAPTERS.glob("*.ipynb"))


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class") / "week 1"
    assert main(["copy", str(folder), "--student"]) == 0
    return folder


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teacher")
    assert main(["copy", str(folder)]) == 0
    return folder


def prose(path):
    if path.suffix != ".ipynb":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def code(path):
    cells = nbformat.read(path, 4).cells
    return [(cell.source, cell.outputs) for cell in cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", NAMES)
def test_the_copy_has_the_books_code_outputs_values_and_captions(whole, name):
    assert code(whole / name) == code(CHAPTERS / name)
    text = prose(whole / name).replace("\\", "")
    for cell in nbformat.read(CHAPTERS / name, 4).cells:
        for value in cell.metadata.get("user_expressions", []):
            assert value["result"]["data"]["text/plain"].strip("'\"") in text
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            assert figure.caption.replace("\\", "")[:30] in text


def test_no_myst_is_left_and_every_link_leads_somewhere(pack, whole):
    for path in [*pack.iterdir(), *whole.iterdir()]:
        text = prose(path)
        assert not re.search(r"\{[a-z:]+\}`|```\{|^:[a-z]*:? |^\(.*\)=$", text, re.M), path.name
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (path.parent / target).is_file(), f"{path.name}: {target}"


def test_citations_are_author_and_year_with_a_list(whole):
    text = prose(whole / "04-romania.ipynb")
    assert "Covrig and Badea (2017)" in text
    assert "51(4):91–107, 2017" in text.split("## References")[1]
    works = prose(whole / "references.md")
    assert works.index("Covrig") < works.index("de Jong") < works.index("M. Denuit, X.")


def test_students_get_none_of_the_teachers_files(pack, whole):
    kept_back = {path.name for path in whole.iterdir()} - {path.name for path in pack.iterdir()}
    assert kept_back == {"teachers.md", "market-game.ipynb"}


@pytest.mark.parametrize("name", NAMES)
def test_the_first_cell_says_how_to_install(whole, name):
    assert "%pip install" in nbformat.read(whole / name, 4).cells[0].source


def test_chosen_chapters_come_alone_and_more_can_follow(tmp_path, capsys):
    command = ["copy", str(tmp_path), "--student", "--chapters"]
    assert main([*command, "2"]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["02-glm.ipynb"]
    assert ".ipynb)" not in prose(tmp_path / "02-glm.ipynb")
    assert main([*command, "1", "2"]) == 0
    assert "(01-counting-claims.ipynb" in prose(tmp_path / "02-glm.ipynb")
    assert main([*command, "3", "17"]) == 1
    assert "no chapter 17" in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("name", [name for name in NAMES if name != "market-game.ipynb"])
def test_an_empty_cell_takes_each_solutions_place(pack, name):
    book = (CHAPTERS / name).read_text(encoding="utf-8")
    copy = (pack / name).read_text(encoding="utf-8")
    notebook = nbformat.reads(copy, 4)
    nbformat.validate(notebook)
    empty = [cell for cell in notebook.cells if not cell.source]
    assert len(empty) == copy.count("### Exercise ") == book.count("{exercise}")
    assert copy.count("check(None") == book.count('"Answer: ')
    assert not re.search(r"# Solution|Answer: ", copy)


def test_nothing_that_is_left_needs_a_solution(pack):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", pack]
    assert subprocess.run(command).returncode == 0


def test_a_student_can_check_an_answer(pack, capsys):
    cells = nbformat.read(pack / "01-counting-claims.ipynb", 4).cells
    first = next(cell.source for cell in cells if "check(None" in cell.source)
    for attempt in ["None", "0.8187", "0.7408"]:  # The right one is exp(-0.3).
        exec(first.replace("check(None", f"check({attempt}"))
    verdicts = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert verdicts == ["Give", "Not", "Correct."]


@pytest.mark.parametrize("shadow", ["helpers.py", "helpers/__init__.py"])
def test_a_file_that_hides_the_package_is_named(tmp_path, capsys, shadow):
    (tmp_path / shadow).parent.mkdir(exist_ok=True)
    (tmp_path / shadow).write_text("")
    assert main(["copy", str(tmp_path)]) == 0
    assert f"{tmp_path / shadow} hides" in capsys.readouterr().err


def test_a_students_work_is_never_overwritten(tmp_path, capsys):
    command = ["copy", str(tmp_path), "--student"]
    assert main(command) == main(command) == 0
    (tmp_path / NAMES[0]).unlink()
    (tmp_path / NAMES[1]).write_text("my work")
    assert main(command) == 1
    assert NAMES[1] in capsys.readouterr().err
    assert (tmp_path / NAMES[1]).read_text() == "my work"
    assert not (tmp_path / NAMES[0]).exists()
