"""Execute notebooks in place: ``python -m scripts.refresh chapters/08-malaysia.ipynb``."""

import sys
from pathlib import Path

import nbformat

from helpers.book.execution import execute_all
from helpers.datasets import spain

if __name__ == "__main__":
    if not spain.has_original():
        sys.exit(f"Stored outputs must come from the original Spanish file. {spain.HOW_TO_GET}")
    try:
        for path, notebook in execute_all(map(Path, sys.argv[1:])):
            nbformat.write(notebook, path)
    except ChildProcessError as error:
        sys.exit(str(error))
