"""The test of rescaled gaps between arrivals."""

from typing import NamedTuple

from scipy.stats import kstest

from .._core._common import Floats, public

_FEWEST_GAPS = 4


@public("skcp.stats")
class RescalingResult(NamedTuple):
    """The result of `PiecewisePoissonProcess.goodness_of_fit`.

    ``statistic`` is the Kolmogorov-Smirnov distance of the rescaled ``gaps`` from the
    unit exponential law. For fitted arrivals ``pvalue`` comes from Lilliefors's table,
    which ends at 0.001 and 0.99.
    """

    statistic: float
    pvalue: float
    gaps: Floats


def exponential_test(gaps: Floats, fitted: bool) -> RescalingResult:
    """Compare `gaps` with the unit exponential law; `fitted` if scaled to mean 1."""
    if len(gaps) < _FEWEST_GAPS:
        raise ValueError(f"There are {len(gaps)} gaps. Pass at least {_FEWEST_GAPS}.")
    if fitted:
        from statsmodels.stats.diagnostic import lilliefors

        # A rate per segment has the same limit law as one rate for all.
        statistic, pvalue = lilliefors(gaps, dist="exp", pvalmethod="table")
    else:
        statistic, pvalue = kstest(gaps, "expon")
    return RescalingResult(float(statistic), float(pvalue), gaps)
