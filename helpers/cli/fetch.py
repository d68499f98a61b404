"""``motorbook fetch``: download the public files, and say where each is or why it is not."""

import argparse

from helpers.datasets import files
from helpers.datasets.catalogue import public_files
from helpers.errors import DataError


def add_command(commands: argparse._SubParsersAction) -> None:
    fetch = commands.add_parser("fetch", help="download the four public data files to the cache")
    fetch.set_defaults(run=_fetch)


def _fetch(_: argparse.Namespace) -> None:
    failed = []
    for file in public_files().values():
        try:
            path = files.fetch(file)
        except (DataError, OSError) as reason:
            failed.append(file.name)
            print(f"{file.title}: FAILED, because {str(reason).rstrip('.')}.")
            print(f"  Its address is {file.urls[0]}", flush=True)
        else:
            files.read(file, path)  # Makes the quick copy, so that no notebook waits for it.
            print(f"{file.title}: {path}", flush=True)
    if failed:
        raise DataError(
            f"Could not fetch {', '.join(failed)}. Save each in one folder under that name, "
            "and set MOTORBOOK_DATA to the folder's path."
        )
