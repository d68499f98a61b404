"""Turn the library's hints, which name arguments, into advice that names options."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from helpers.errors import DataError, DataWarning
from helpers.portfolio import hints

ADVICE = {
    hints.DECIMAL: "Name the decimal mark: --decimal . or --decimal ,",
    hints.ENCODING: "Name the file's code page with --encoding.",
    hints.SHEET: "Pick a sheet with --sheet.",
    hints.CODES: "If the column holds codes, name it in --levels.",
    hints.BAD_ROWS: "Mend those rows, or leave them out with --drop-bad-rows.",
    hints.RECOVERIES: "If negative costs are recoveries, give --net-recoveries.",
    hints.DATE_ORDER: "Name the order: --day-first or --month-first.",
    hints.AS_AT: "If those policies are still in force, name the day that cover runs to: --as-at.",
    hints.EXPOSURE_UNIT: "Name its unit with --exposure-unit.",
}


def with_options(message: str) -> str:
    for hint, advice in ADVICE.items():
        message = message.replace(hint, advice)
    return message


@contextmanager
def notes() -> Iterator[list[str]]:
    """Hold back the library's warnings, so that a failure is one line.

    The list is filled when the block ends. Both notes and errors come out naming options.
    """
    held: list[str] = []
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield held
        except DataError as error:
            error.args = (with_options(str(error)),)
            raise
    held.extend(dict.fromkeys(with_options(str(warning.message)) for warning in caught))
