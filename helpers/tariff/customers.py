"""Count customers, not rows, since one customer's rows share their luck.

``customer`` numbers each row's customer from 0. If it is None, each row is a customer.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def squared_sums(
    residuals: ArrayLike, customer: ArrayLike | None, group: np.ndarray | None = None, size: int = 1
) -> np.ndarray:
    """Return the variance of each group's total: its customers' summed residuals, squared.

    ``group`` numbers at least ``size`` groups from 0. Without it there is one.

    >>> squared_sums([1, 1, -2], None), squared_sums([1, 1, -2], [0, 0, 1])
    (array([6.]), array([8.]))
    """
    sums = np.asarray(residuals, float)
    group = np.zeros(len(sums), np.intp) if group is None else group
    if customer is not None:
        groups = int(group.max(initial=0)) + 1
        pair, pairs = pd.factorize(np.asarray(customer, np.int64) * groups + group)
        sums, group = np.bincount(pair, sums), pairs % groups
    return np.bincount(group, sums**2, size)
