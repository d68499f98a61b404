"""Imports run one way, from the command line down to the reading of files."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import helpers
from helpers.old_paths import MOVED, PACKAGES

PACKAGE = Path(helpers.__file__).parent
# What each folder may import, besides itself and the modules that stand beside the folders.
MAY_IMPORT = {
    "cli": ["book", "studies", "datasets", "tariff", "models", "portfolio"],
    "book": ["datasets", "exercises"],
    "studies": ["datasets", "tariff", "models"],
    "datasets": [],
    "tariff": ["models", "portfolio.rows", "portfolio.text"],
    "models": [],
    "portfolio": [],
}
BESIDE = ["checks", "errors", "paths", "plots", "tables", "old_paths"]
SOURCES = [path for folder in MAY_IMPORT for path in sorted((PACKAGE / folder).rglob("*.py"))]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_within(name, modules):
    return any(f"{name}.".startswith(f"{module}.") for module in modules)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_module_imports_only_from_below(path):
    folder = path.relative_to(PACKAGE).parts[0]
    allowed = [f"helpers.{name}" for name in [folder, *MAY_IMPORT[folder], *BESIDE]]
    ours = [name for name in imported_by(path) if name.startswith("helpers.")]
    assert [name for name in ours if not is_within(name, allowed)] == []
    assert [name for name in ours if is_within(name, set(MOVED) - PACKAGES)] == []


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }

    def modules(path):
        names = {name if name in paths else name.rpartition(".")[0] for name in imported_by(path)}
        return names & set(paths)

    graph = {name: modules(path) for name, path in paths.items()}
    assert "helpers.cli.price" in graph["helpers.cli.options"]
    TopologicalSorter(graph).prepare()


def test_nothing_else_stands_beside_the_folders():
    beside = {path.stem for path in PACKAGE.glob("*.py")}
    assert beside == {"__init__", "exercises", *BESIDE}
