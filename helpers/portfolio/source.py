"""Where a portfolio is kept, and what its columns mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """Each field is the option of the same name in docs/pricing.md; ``codes`` is its levels."""

    file: Path
    factors: Sequence[str]
    claims: str | None = None
    cost: str | None = None
    exposure: str | None = None
    exposure_unit: str | None = None  # If not given, years, with a warning if that looks wrong.
    start: str | None = None
    end: str | None = None
    day_first: bool | None = None
    claims_file: Path | None = None
    claims_sheet: str | None = None
    key: Sequence[str] = ()
    premium: str | None = None
    codes: Sequence[str] = ()
    net_recoveries: bool = False
    drop_bad_rows: bool = False
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    customer: str | None = None
    year: str | None = None
    as_at: str | None = None
