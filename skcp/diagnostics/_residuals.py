"""Tests of the residuals of a segmentation, each with a measure of what matters.

`labels` number the segments from 0. A long series shows every harmless flaw, so a
finding counts only if it is both significant and `large`.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import kolmogorov, ndtr

from .._core._autoregression import partial_autocorrelations, predictors
from .._core._common import Floats, Ints
from .._core._robust import normal_scores
from ._quadrants import serial_quadrant_test
from ._semivariogram import semivariogram

FEWEST_ROWS = 20


class Finding(NamedTuple):
    statistic: float
    p_value: float
    large: bool
    text: str
    #: Whether the fit itself holds what was found.
    fitted: bool = False


def variance_share(part: Floats, rest: Floats) -> float:
    """The variance of `part`, over that and the variance of the `rest`."""
    unit = np.ptp(part) + np.ptp(rest) or 1.0  # in which no square overflows
    own = np.var(part / unit)
    return float(own / (own + np.var(rest / unit) + 1e-300))


def by_segment_spread(residuals: Floats, labels: Ints) -> Floats:
    """The residuals over the mean absolute one of their segment."""
    spread = (np.bincount(labels, np.abs(residuals)) / np.bincount(labels))[labels]
    return residuals / np.where(spread > 0, spread, 1.0)


def correlation(residuals: Floats, labels: Ints) -> Finding:
    """Positive lag-1 correlation, of normal scores so that tails do not matter."""
    # Ranks across segments would order tied values by their segment's level.
    sizes = np.bincount(labels)
    segments = np.split(residuals, sizes.cumsum()[:-1])
    scores = np.concatenate([normal_scores(each) for each in segments])
    scores -= (np.bincount(labels, scores) / sizes)[labels]
    n, rho = len(scores), 0.0
    if scores.var() > 1e-12:
        # Each fitted level lowers the correlation by 1/n.
        plain = 1 - semivariogram(scores, 1).semivariance[0] / scores.var()
        rho = min(float(plain + len(sizes) / n), 1.0)
    # Rare events make the products, and so their sum, lumpy.
    products = scores[1:] * scores[:-1] / max(scores.var(), 1e-12)
    error = max(products.std(), 1.0) / np.sqrt(n)
    text = f"lag-1 autocorrelation {rho:.2f}"
    return Finding(rho, float(ndtr(-rho / error)), rho > 0.1, text)


def tails(residuals: Floats, labels: Ints) -> Finding:
    """Heavier tails or more skew than the normal law's."""
    noise = by_segment_spread(residuals, labels)
    excess, skew = float(stats.kurtosis(noise)), float(stats.skew(noise))
    heavy = stats.kurtosistest(noise, alternative="greater").pvalue if excess > 0 else 1
    # Autocorrelation leaves fewer values to tell the skew by.
    cube = max(partial_autocorrelations(noise, 1)[0], 0.0) ** 3
    lopsided = abs(stats.skewtest(noise).statistic) if skew else 0.0
    skewed = 2 * ndtr(-lopsided * np.sqrt((1 - cube) / (1 + cube)))
    text = f"excess kurtosis {excess:.1f}, skewness {skew:.1f}"
    large = excess > 1 or abs(skew) > 0.75
    return Finding(excess, min(2 * float(min(heavy, skewed)), 1.0), large, text)


def spread(residuals: Floats) -> Finding:
    """A spread that differs between early and late rows, or comes in bursts."""
    sizes = np.abs(_whitened(residuals, 2))
    sizes = np.minimum(sizes, np.quantile(sizes, 0.95))  # outliers are no spread
    n = len(sizes)
    if sizes.std() <= 1e-9 * sizes.max():
        return Finding(1.0, 1.0, False, "steady")
    sums = np.cumsum(sizes - sizes.mean())[:-1] / (sizes.std() * np.sqrt(n))
    # Kuiper's range also sees a stretch in the middle.
    start, stop = sorted([int(sums.argmin()) + 1, int(sums.argmax()) + 1])
    inside = np.zeros(n, dtype=bool)
    inside[start : max(stop, start + 1)] = True
    low, high = sorted(np.mean(sizes[part] ** 2) for part in (inside, ~inside))
    ratio = float(np.sqrt(high / low)) if low > 0 else np.inf
    p_value = min(float(kolmogorov(np.abs(sums).max())), _kuiper(float(np.ptp(sums))))
    p_value = min(3 * p_value, 1.0)
    text = f"differs by a factor of {ratio:.1f}" if p_value < 0.05 else "steady"
    finding = Finding(ratio, p_value, ratio > 1.5, text)
    # Tied values turn the filter's own pattern into runs.
    if len(np.unique(residuals)) > n / 2:
        bursts = serial_quadrant_test(sizes)
        p_value, text = 3 * float(ndtr(-bursts.statistic)), "large errors cluster"
        if p_value < min(finding.p_value, 0.05) and bursts.s > 1.1:
            return Finding(ratio, p_value, True, text)
    return finding


def exponential_dispersion(ratios: Floats) -> Finding:
    """Values over their means that are burstier than exponential, by Gini's index."""
    n = len(ratios)
    gini = (2 * np.arange(n) - n + 1) @ np.sort(ratios) / ((n - 1) * ratios.sum())
    p_value = float(ndtr((0.5 - gini) * np.sqrt(12 * (n - 1))))
    variation = float(ratios.std() / ratios.mean())
    text = f"coefficient of variation {variation:.2f}, against 1"
    return Finding(variation, p_value, variation > 1.1, text)


def dispersion(errors: Floats, variances: Floats, labels: Ints) -> Finding:
    """Counts whose `errors` are larger than the `variances` of their law allow."""
    errors, variances = errors[variances > 0], variances[variances > 0]
    spare = max(len(errors) - len(np.unique(labels)), 1)
    total = float((errors**2 / variances).sum())
    text = f"variance {total / spare:.2f} times what the mean allows"
    p_value = float(stats.chi2.sf(total, spare))
    return Finding(total / spare, p_value, total > 1.2 * spare, text)


def _whitened(residuals: Floats, max_order: int) -> Floats:
    partial = partial_autocorrelations(residuals, max_order)
    # Filtering for a slight correlation would only blur tied values.
    weights = predictors(partial * (np.abs(partial) > 0.2))[-1]
    return np.convolve(residuals, np.append(1.0, -weights), "valid")


def _kuiper(width: float) -> float:
    """The chance that a Brownian bridge has a range above `width`."""
    squares = (np.arange(1, 10) * width) ** 2
    return 1.0 if width < 0.5 else float(2 * (4 * squares - 1) @ np.exp(-2 * squares))
