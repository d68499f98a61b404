"""The build: where its launch buttons point, and what it does on a failure."""

import shutil
import subprocess

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell

from helpers import DataError, book
from helpers.book import execution, pages
from helpers.paths import CHAPTERS, ROOT

STAND_INS_OUTPUT = (
    '"outputs": [{"output_type": "stream", "name": "stdout", "text": "Not the original data."}]'
)
BINDER = "https://mybinder.org/v2/gh/team/book/main?urlpath=lab/tree/notebooks/one.ipynb"


@pytest.fixture
def root(tmp_path):
    """A book of one cell, with the real configuration but no address."""
    for folder in ["_static", "_ext"]:
        shutil.copytree(CHAPTERS / folder, tmp_path / "chapters" / folder)
    for name in ["references.bib", "references.md"]:
        shutil.copy(CHAPTERS / name, tmp_path / "chapters")
    contents = "format: jb-book\nroot: chapters/one\nchapters:\n- file: chapters/references\n"
    (tmp_path / "_toc.yml").write_text(contents)
    set_address(tmp_path, "")
    write_chapter(tmp_path, "# One")
    return tmp_path


def set_address(root, url):
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["repository"]["url"] = url
    (root / "_config.yml").write_text(yaml.safe_dump(config))


def write_chapter(root, text, code="x = 1"):
    notebook = nbformat.read(CHAPTERS / "01-counting-claims.ipynb", 4)
    title, _, rest = text.partition("\n\n")
    notebook.cells = [new_markdown_cell(title), new_code_cell(code), new_markdown_cell(rest)]
    nbformat.write(notebook, root / "chapters" / "one.ipynb")


def built_page(root):
    return (book.build(root / "out", root=root).parent / "chapters" / "one.html").read_text("utf-8")


def test_values_are_text_and_the_buttons_give_plain_notebooks(root):
    set_address(root, "https://github.com/team/book")
    write_chapter(root, "# One\n\n{eval}`x + 11`. {eval}`'*a* <b>'` {cite:t}`Hilbe2014`")
    (root / "chapters" / "references.md").write_text(
        "# R\n\n<!-- address -->\n\n```{bibliography}\n```"
    )
    page = built_page(root)
    assert f'href="{BINDER}"' in page
    other = (root / "out" / "html" / "chapters" / "references.html").read_text("utf-8")
    assert f'href="{BINDER.removesuffix("/one.ipynb")}"' in other
    assert "<p>12. *a* &lt;b&gt; " in page
    download = nbformat.read(root / "out" / "html" / "_sources" / "chapters" / "one.ipynb", 4)
    assert download.cells[2].source.endswith("Hilbe (2014)")


def test_no_address_gives_no_button_and_a_failed_build_changes_nothing(root):
    page = built_page(root)
    assert "mybinder" not in page and "github.com" not in page
    write_chapter(root, "# One\n\n{eval}`misspelt`")
    with pytest.raises(ChildProcessError, match="misspelt"):
        built_page(root)
    assert (root / "out" / "html" / "chapters" / "one.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    "remote, url",
    [
        ("git@github.com:team/book.git", "https://github.com/team/book"),
        ("https://name:secret@github.com/team/book", "https://github.com/team/book"),
        ("https://example.org/team/book.git", ""),
        ("../elsewhere", ""),
    ],
)
def test_the_address_comes_from_the_git_remote(root, remote, url):
    subprocess.run(["git", "init", "-q"], cwd=root, check=True)
    subprocess.run(["git", "remote", "add", "origin", remote], cwd=root, check=True)
    config = book.configuration(root)
    assert config["repository"]["url"] == url
    assert bool(config["launch_buttons"]["binderhub_url"]) == bool(url)


def test_a_folder_of_other_files_is_not_replaced(root):
    (root / "out" / "html").mkdir(parents=True)
    (root / "out" / "html" / "mine.txt").write_text("mine")
    with pytest.raises(DataError, match="not a built book"):
        built_page(root)


@pytest.mark.parametrize(
    "code, cause", [("1 / 0", "ZeroDivision"), ("import warnings; warnings.warn('odd')", "odd")]
)
def test_a_broken_or_warning_cell_fails_the_build(root, code, cause):
    write_chapter(root, "# One", code)
    with pytest.raises(ChildProcessError, match=f"(?s)one.ipynb, cell 2.*{cause}"):
        built_page(root)


def store_chapter(root, code):
    """Write a chapter whose stored value could only have come from the original."""
    write_chapter(root, "# One\n\n{eval}`len(rows)` rows", code)
    path = root / "chapters" / "one.ipynb"
    notebook = nbformat.read(path, 4)
    result = {"status": "ok", "data": {"text/plain": "12345"}}
    notebook.cells[2].metadata.user_expressions = [{"expression": "len(rows)", "result": result}]
    notebook.metadata.executed_code = execution.fingerprint(notebook)
    nbformat.write(notebook, path)
    return path


@pytest.mark.parametrize("load", ["load_belgium", "load_spain", "__dict__['load_french_panel']"])
def test_stored_results_take_the_stand_ins_place(root, no_data, capsys, load):
    store_chapter(root, f"import helpers; rows = helpers.{load}()")
    title, _, text = pages.finished_notebooks(root / "chapters")["one.ipynb"].cells
    assert "not re-executed" in title.source and text.source == "12345 rows"
    assert capsys.readouterr().out.count("Not re-executed") == 1


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("rows = ", "cars = ", "present code"),
        ("`len(rows)`", "`len(row)`", "no stored value"),
        ('"outputs": []', STAND_INS_OUTPUT, "other data"),
    ],
)
def test_stale_stored_results_are_not_published(root, no_data, old, new, cause):
    path = store_chapter(root, "rows = load_spain()")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(DataError, match=cause):
        pages.finished_notebooks(root / "chapters")


def test_every_page_is_in_the_contents():
    contents = (ROOT / "_toc.yml").read_text()
    for path in [*CHAPTERS.glob("*.md"), *CHAPTERS.glob("*.ipynb")]:
        assert f"chapters/{path.stem}\n" in contents
