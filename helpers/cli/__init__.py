"""The ``motorbook`` command."""

import argparse
import io
import sys
import warnings
from pathlib import Path

from helpers.cli import fetch, ledger, options, quote
from helpers.errors import DataError


def main(argv: list[str] | None = None) -> int:
    """Run a command. Bad input ends in one line on standard error and a status of 1."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A console may lack a name's letters.
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"Note: {message}", file=sys.stderr)
        try:
            arguments.run(arguments)
        except (DataError, OSError) as error:
            print(f"motorbook: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="motorbook", description="Motor Insurance Pricing")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    build = commands.add_parser("build", help="execute the notebooks and build the book")
    build.add_argument("--out", type=Path, default="_build", metavar="DIR", help="default: _build")
    build.add_argument("--pdf", action="store_true", help="build the PDF instead of the site")
    build.set_defaults(run=_build)

    fetch.add_command(commands)
    ledger.add_command(commands)

    copy = commands.add_parser("copy", help="write the notebooks out for a class")
    copy.add_argument("directory", type=Path, metavar="DIR")
    copy.add_argument("--student", action="store_true", help="no solutions or teachers' files")
    copy.add_argument("--chapters", type=int, nargs="+", metavar="N", help="only these chapters")
    copy.set_defaults(run=_copy)

    homework = commands.add_parser("homework", help="write ten problem sets for nbgrader")
    homework.add_argument("directory", type=Path, metavar="DIR")
    seed = "any text, which draws the class's data and figures; keep it from the students"
    homework.add_argument("--seed", required=True, metavar="TEXT", help=seed)
    homework.set_defaults(run=_homework)

    options.add_price(commands)
    quote.add_command(commands)
    return parser


# Each command imports what it needs, so that none waits for another's libraries.
def _build(arguments: argparse.Namespace) -> None:
    from helpers.book.site import build

    print("Executing the notebooks and building the book. This takes a few minutes.", flush=True)
    print(f"Wrote {build(arguments.out, arguments.pdf)}")


def _copy(arguments: argparse.Namespace) -> None:
    from helpers.book.course import copy_book

    paths = copy_book(arguments.directory, arguments.student, arguments.chapters)
    print(f"Wrote {len(paths)} notebook{'s' * (len(paths) != 1)} to {arguments.directory}")


def _homework(arguments: argparse.Namespace) -> None:
    from helpers.book.homework import write_course

    paths = write_course(arguments.directory, arguments.seed)
    print(f"Wrote {len(paths)} problem sets, with solutions, to {arguments.directory / 'source'}")
    print(f"To release one, run in {arguments.directory}: nbgrader generate_assignment week_01")
