"""Sentences that end a message by naming the argument that helps.

The command line swaps each for one that names its own option.
"""

DECIMAL = "Name the decimal mark: decimal='.' or decimal=','."
ENCODING = "Name the file's code page with encoding=."
SHEET = "Pick a sheet with sheet=."
CODES = "If the column holds codes, name it in codes=."
BAD_ROWS = "Mend those rows, or leave them out with drop_bad_rows=True."
RECOVERIES = "If negative costs are recoveries, give net_recoveries=True."
DATE_ORDER = "Name the order: day_first=True or day_first=False."
AS_AT = "If those policies are still in force, name the day that cover runs to with as_at=."
EXPOSURE_UNIT = "Name its unit with exposure_unit=."
