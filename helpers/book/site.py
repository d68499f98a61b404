"""Build the site or the PDF: execute the notebooks, then let Sphinx render them."""

import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode

from helpers.book import pages, printing, web
from helpers.errors import DataError
from helpers.paths import ROOT

PDF = "motor-insurance-pricing.pdf"
JUPYTER_BOOK = """
import gc, sys
gc.disable()  # Sphinx keeps nearly all that it makes.
sys.modules["rfc3987_syntax"] = None  # jsonschema would spend seconds on a check that is not used.
from jupyter_book.cli.main import main
main()
"""


def configuration(root: Path = ROOT) -> dict:
    """Read ``_config.yml``, and turn on the launch buttons if the repository is known."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    address = setting = config["repository"]["url"]
    if not address and (root / ".git").exists() and shutil.which("git"):
        command = ["git", "-C", str(root), "remote", "get-url", "origin"]
        address = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    # Only the owner and name are kept, since a remote may carry a password.
    if found := re.search(r"(?:^|[/@])github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?$", address):
        config["repository"]["url"] = f"https://github.com/{found[1]}"
        config["launch_buttons"]["binderhub_url"] = "https://mybinder.org"
        config["html"] = {**config.get("html", {}), "use_repository_button": True}
    elif setting:
        raise DataError(f"repository.url in _config.yml is not a GitHub repository: {setting}")
    return config


def build(out: Path, pdf: bool = False, root: Path = ROOT) -> Path:
    """Build from nothing, with warnings as errors. A failure leaves ``out`` as it was."""
    site = out / "html"
    if pdf and not all(map(shutil.which, ["latexmk", "xelatex"])):
        raise DataError("The PDF needs latexmk and xelatex; docs/publishing.md lists the packages.")
    if not pdf and site.exists() and any(site.iterdir()) and not (site / ".buildinfo").exists():
        raise DataError(f"{site} holds files that are not a built book. Choose another --out.")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        shutil.copytree(root / "chapters", source / "chapters")
        shutil.copy(root / "_toc.yml", source)
        config = configuration(root)
        (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
        web.write_address(source / "chapters", config["repository"])
        notebooks = pages.finished_notebooks(source / "chapters")
        print("Rendering the pages.", flush=True)
        rendered = _render_pdf(source, notebooks) if pdf else _render_site(source, notebooks)
        out.mkdir(parents=True, exist_ok=True)
        if pdf:
            return Path(shutil.copy(rendered, out))
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(rendered, site)
    return site / "index.html"


def _render_site(source: Path, notebooks: dict[str, NotebookNode]) -> Path:
    decks = web.decks(source / "chapters", notebooks)
    as_pages = {name: web.as_page(own, name, name in decks) for name, own in notebooks.items()}
    downloads = source / "_build" / "downloads"
    with ThreadPoolExecutor(1) as pool:  # Sphinx leaves a core idle.
        sphinx = pool.submit(_run_sphinx, source, as_pages, "html")
        web.write_downloads(downloads, source / "chapters", notebooks, decks)
    return shutil.copytree(downloads, sphinx.result(), dirs_exist_ok=True)


def _render_pdf(source: Path, notebooks: dict[str, NotebookNode]) -> Path:
    notebooks, tables = printing.with_table_appendix(printing.without_sliders(notebooks))
    if tables:
        (source / "chapters" / f"{printing.APPENDIX}.md").write_text(tables, encoding="utf-8")
    contents = yaml.safe_load((source / "_toc.yml").read_text(encoding="utf-8"))
    contents = printing.contents(contents, has_tables=bool(tables))
    (source / "_toc.yml").write_text(yaml.safe_dump(contents), encoding="utf-8")
    latex = _run_sphinx(source, notebooks, "latex")
    # The template loads bbm.sty, which the book never uses and which needs 1 GB of fonts.
    (latex / "bbm.sty").write_text(r"\newcommand{\mathbbm}{\mathbb}")
    _run(["latexmk", "-pdf", "-halt-on-error", "-interaction=nonstopmode"], latex)
    return latex / PDF


def _run_sphinx(source: Path, notebooks: dict[str, NotebookNode], builder: str) -> Path:
    for name, notebook in notebooks.items():
        nbformat.write(notebook, source / "chapters" / name)
    jupyter_book = [sys.executable, "-c", JUPYTER_BOOK]
    _run([*jupyter_book, "build", ".", "-W", "--keep-going", "-q", "--builder", builder], source)
    return source / "_build" / builder


def _run(command: list[str], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True)
    if result.returncode:
        log = (result.stdout[-4000:] + result.stderr).decode(errors="replace")
        raise ChildProcessError(f"The build failed:\n{log}")
