"""Execute notebooks side by side, keeping each cell's output and each inline value."""

import hashlib
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from helpers.book import inline
from helpers.datasets import loading
from helpers.datasets.catalogue import public_files
from helpers.datasets.files import PublicFile

CELL_SECONDS = 300
MOST_KERNELS = 8  # Each may need a gigabyte.
# Half of a kernel's time goes on imports, which make many objects and little garbage.
COLLECT_SELDOM = "__import__('gc').set_threshold(100_000)"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"},
}


def execute_all(paths: Iterable[Path]) -> Iterator[tuple[Path, NotebookNode]]:
    """Yield each notebook as it finishes, and say so. The first failure stops the rest."""
    pool = ThreadPoolExecutor(min(_cores(), MOST_KERNELS))
    try:
        running = {pool.submit(_timed, path): path for path in paths}
        for count, future in enumerate(as_completed(running), start=1):
            notebook, seconds = future.result()
            path = running[future]
            print(f"[{count}/{len(running)}] {path.stem}: {seconds:.1f} s", flush=True)
            yield path, notebook
    finally:
        pool.shutdown(cancel_futures=True)


def execute(path: Path) -> NotebookNode:
    """Run a notebook in a new kernel of this interpreter. The file is left as it is."""
    notebook = nbformat.read(path, as_version=4)
    # With no folders to search, the user's own kernel called "python3" cannot stand in for ours.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        manager,
        timeout=CELL_SECONDS,
        record_timing=False,
        coalesce_streams=True,
        extra_arguments=[f"--IPKernelApp.exec_lines={COLLECT_SELDOM}"],
        shutdown_kernel="immediate",
    )
    # The kernels already fill the cores, and the caller has made any download.
    settings = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MOTORBOOK_OFFLINE": "1"}
    with (
        tempfile.TemporaryDirectory() as scratch,  # A kernel that is stopped at once cannot tidy.
        client.setup_kernel(
            cwd=path.parent,
            env=os.environ | settings | {"TMPDIR": scratch},
            stderr=subprocess.DEVNULL,
            cleanup_kc=True,
        ),
    ):
        for index, cell in enumerate(notebook.cells):
            try:
                _execute_cell(client, cell, index)
            except (CellExecutionError, ValueError, RuntimeError, TimeoutError) as error:
                cause = re.sub(r"\x1b\[[0-9;]*m", "", str(error))  # Drop the terminal's colours.
                raise ChildProcessError(f"{path.name}, cell {index + 1}: {cause}") from None
    notebook.metadata = nbformat.from_dict(METADATA | {"executed_code": fingerprint(notebook)})
    return notebook


def fingerprint(notebook: NotebookNode) -> str:
    """Hash a notebook's code, so that outputs left over from other code can be told."""
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()[:16]


def files_read(cells: Iterable[NotebookNode]) -> list[PublicFile]:
    """Tell from their code which public files these cells load."""
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    code = code.replace("full_ledger(", "load_spain(")  # The ledger refits the Malaysian study.
    return [file for loader, file in public_files().items() if f"{loader}(" in code]


def ran_on_stand_in(notebook: NotebookNode) -> bool:
    """Tell from its outputs whether a notebook was given anything but an original file."""
    return any(loading.NOTICE in str(cell.get("outputs")) for cell in notebook.cells)


def _execute_cell(client: NotebookClient, cell: NotebookNode, index: int) -> None:
    cell.id = f"cell-{index}"
    cell.metadata.pop("user_expressions", None)
    if "hide-input" in cell.metadata.get("tags", []):
        cell.metadata.jupyter = {"source_hidden": True}  # Folded in JupyterLab too.
    if cell.cell_type == "code":
        client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
        for output in cell.outputs:
            if output.get("name") == "stderr":
                raise ValueError(f"it wrote to standard error:\n{output.text}")
    elif expressions := inline.EVAL.findall(cell.source):
        # This is where the authors' extension, jupyterlab-myst, looks for the values.
        cell.metadata.user_expressions = _evaluate(client, expressions)


def _evaluate(client: NotebookClient, expressions: list[str]) -> list[dict]:
    assert client.kc is not None
    asked = {text: text for text in expressions}
    reply = client.wait_for_reply(client.kc.execute("", silent=True, user_expressions=asked))
    assert reply is not None
    results = reply["content"]["user_expressions"]
    for text, result in results.items():
        if result["status"] != "ok":
            raise ValueError(f"{{eval}}`{text}` failed: {result['ename']}: {result['evalue']}")
    return [{"expression": text, "result": results[text]} for text in expressions]


def _timed(path: Path) -> tuple[NotebookNode, float]:
    start = time.perf_counter()
    return execute(path), time.perf_counter() - start


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
