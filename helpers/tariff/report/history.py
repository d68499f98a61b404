"""What the report says of a portfolio's years."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from helpers.errors import DataError
from helpers.tariff import years
from helpers.tariff.fitting import Tariff


@dataclass
class History:
    """The tables of ``helpers.tariff.years``. ``obstacle`` says why any is missing."""

    by_year: pd.DataFrame
    trends: pd.DataFrame | None = None
    latest: pd.Series | None = None
    obstacle: str = ""


def study(tariff: Tariff, rows: pd.DataFrame) -> History:
    history = History(years.by_year(tariff, rows))
    with suppress(DataError):  # Too few years for a trend are too few for the test below.
        history.trends = years.trends(tariff, rows)
    try:
        history.latest = years.score_latest_year(tariff, rows).iloc[0]
    except DataError as error:
        history.obstacle = str(error)
    return history
