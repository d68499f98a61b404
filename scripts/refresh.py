"""Execute notebooks in place: ``python -m scripts.refresh chapters/08-malaysia.ipynb``."""

import sys
from pathlib import Path

import nbformat

from helpers.book import execution, pages

REFUSAL = f"Stored outputs must come from the original data. {pages.HOW_TO_GET}"

if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]]
    if pages.missing_files(paths):
        sys.exit(REFUSAL)
    try:
        for path, notebook in execution.execute_all(paths):
            if execution.ran_on_stand_in(notebook):
                sys.exit(REFUSAL)
            nbformat.write(notebook, path)
    except ChildProcessError as error:
        sys.exit(str(error))
