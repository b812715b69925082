"""The tests of one group against the reference. Arrays have one row a cell and one column a worm."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

ALPHA = 0.05  # intervals cover 1 - ALPHA, and a cell is said to differ if q is at most this
FEWEST = 3  # worms with a value, in each group, for a cell to be tested
_QUIETEST = 0.1  # no cell's pooled spread is taken to be below this quantile of them all
_COLUMNS = ["effect", "effect_low", "effect_high", "p"]


def compare_means(group: np.ndarray, reference: np.ndarray) -> pd.DataFrame:
    """The difference of the means, with its interval, `p` and `q`, by the more cautious of two t-tests.

    Over hundreds of cells, some will have nearly equal values in a few worms by chance. That misleads
    Welch's test if the groups differ in size, and both if values repeat, as small voxel counts do. Student's
    is misled if the smaller group varies more. Hence the larger p of the two, and a floor under the spread.
    """
    (n, mean, sd), (m, base, base_sd) = _moments(group), _moments(reference)
    table = pd.DataFrame(np.nan, range(len(group)), _COLUMNS)
    table["effect"] = mean - base
    tested = (n >= FEWEST) & (m >= FEWEST)
    if tested.any():
        n, m, mean, base, sd, base_sd = (values[tested] for values in (n, m, mean, base, sd, base_sd))
        rounding = 1e-9 * np.maximum(abs(mean), abs(base)) + 1e-30  # keeps equal values from giving 0 / 0
        sd, base_sd = np.maximum(sd, rounding), np.maximum(base_sd, rounding)
        pooled = _pooled(sd, n, base_sd, m)
        lift = np.maximum(np.quantile(pooled, _QUIETEST) / pooled, 1)
        sd, base_sd = sd * lift, base_sd * lift
        welch, student = (
            stats.ttest_ind_from_stats(mean, sd, n, base, base_sd, m, equal_var=equal).pvalue
            for equal in (False, True)
        )
        reach = _half_interval(sd, n, base_sd, m)
        found = mean - base - reach, mean - base + reach, np.maximum(welch, student)
        table.loc[tested, _COLUMNS[1:]] = np.column_stack(found)
    table["q"] = _corrected(table["p"].to_numpy(), tested)
    return table


def compare_shares(group: np.ndarray, reference: np.ndarray) -> pd.DataFrame:
    """The difference between the shares of ones, with Newcombe's interval, and Fisher's exact test.

    Most cells are in nearly every worm, and could not reach p <= ALPHA however the worms were grouped.
    As in Tarone's method they are not counted in the correction, and have q = 1.
    """
    counts = [count(values, axis=1) for values in (group, reference) for count in (np.nansum, _count)]
    found = np.array([_shares(*row) for row in np.column_stack(counts).astype(int).tolist()])
    table = pd.DataFrame(found[:, :-1], columns=_COLUMNS)
    table["q"] = _corrected(table["p"].to_numpy(), found[:, -1] <= ALPHA)
    return table


def _corrected(p: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's false discovery rate."""
    q = np.where(np.isnan(p), np.nan, 1.0)
    if counted.any():
        q[counted] = stats.false_discovery_control(p[counted])
    return q


def _count(values: np.ndarray, axis: int) -> np.ndarray:
    return np.isfinite(values).sum(axis)


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    frame = pd.DataFrame(values)  # which, unlike NumPy, does not warn of empty rows
    return _count(values, 1), frame.mean(axis=1).to_numpy(), frame.std(axis=1).to_numpy()


def _pooled(sd: np.ndarray, n: np.ndarray, base_sd: np.ndarray, m: np.ndarray) -> np.ndarray:
    return np.sqrt(((n - 1) * sd**2 + (m - 1) * base_sd**2) / (n + m - 2))


def _half_interval(sd: np.ndarray, n: np.ndarray, base_sd: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The wider of Welch's and Student's, so that it excludes 0 just if p < ALPHA."""
    own, other = sd**2 / n, base_sd**2 / m
    freedom = (own + other) ** 2 / (own**2 / (n - 1) + other**2 / (m - 1))
    welch = stats.t.isf(ALPHA / 2, freedom) * np.sqrt(own + other)
    student = stats.t.isf(ALPHA / 2, n + m - 2) * _pooled(sd, n, base_sd, m) * np.sqrt(1 / n + 1 / m)
    return np.maximum(welch, student)


@cache
def _shares(ones: int, n: int, base_ones: int, m: int) -> tuple[float, ...]:
    """The effect, its interval, p, and the lowest p that as many ones could give."""
    effect = ones / n - base_ones / m if n and m else np.nan
    if min(n, m) < FEWEST:
        return effect, np.nan, np.nan, np.nan, np.nan
    (below, above), (base_below, base_above) = _wilson(ones, n), _wilson(base_ones, m)
    total = ones + base_ones
    p, *extremes = (
        stats.fisher_exact([[k, n - k], [total - k, m - total + k]]).pvalue
        for k in (ones, min(total, n), max(total - m, 0))
    )
    low, high = effect - np.hypot(below, base_above), effect + np.hypot(above, base_below)
    return effect, low, high, p, min(extremes)


def _wilson(ones: int, n: int) -> tuple[float, float]:
    """How far Wilson's interval reaches below and above a share."""
    low, high = stats.binomtest(ones, n).proportion_ci(1 - ALPHA, "wilson")
    return ones / n - low, high - ones / n
