"""What each segmenter assumes of the noise, and what to try where that fails."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..segment._base import BaseSegmenter

_PREWHITEN = "Use AutoSegmenter(), or put Prewhitener() before this one in a Pipeline."
_OUTLIERS = "To find the outliers themselves, use AnomalySegmenter()."
_RANKS = (
    "Use AutoSegmenter() or PairwiseResampling(block_size='auto'), which resist "
    f"outliers; for positive, skewed data put BoxCox() first. {_OUTLIERS}"
)
_SPREAD = (
    "Use AutoSegmenter() or OptimalSegmenter(cost='meanvar'), which model the spread; "
    "if it grows with the level, put BoxCox() first."
)
_AUTOMATIC = "Leave penalty and scale at 'auto', which allow for it."


@dataclass(frozen=True)
class Assumptions:
    """A method's model of the noise.

    `remedies` has an entry for each check that the method relies on, and `tips` for
    a flaw that it survives at some cost.
    """

    remedies: dict[str, str] = field(default_factory=dict)
    tips: dict[str, str] = field(default_factory=dict)
    #: "normal", "exponential", "poisson" or "binomial": the law of the values.
    law: str = "normal"
    #: Whether each segment may have its own spread.
    own_spread: bool = False
    #: The method sees the values raised to this power.
    power: float | None = None
    #: Whether the columns after the first are inputs of a regression.
    has_inputs: bool = False
    #: The lag-1 autocorrelation that a given setting already allows for.
    allowed_correlation: float = 0.0
    #: Whether the pieces are lines.
    sloped: bool = False
    #: Which of "season", "drift" and "times" the method copes with.
    background: tuple[str, ...] = ()
    #: The method's `period` parameter as text, if it has one.
    period: str | None = None
    #: Whether the fitted values hold a season.
    has_season: bool = False
    #: Whether the fitted values are a baseline, which its own anomalies leave.
    has_anomalies: bool = False
    #: Whether the fit tells its own season and drift, as an AutoSegmenter's does.
    has_components: bool = False


def assumptions_of(segmenter: BaseSegmenter) -> Assumptions:
    """Those of the nearest known class, or else independent normal noise."""
    for kind in type(segmenter).__mro__:
        if kind.__name__ in _METHODS:
            return _METHODS[kind.__name__](segmenter)
    return Assumptions({"independence": _PREWHITEN, "tails": _RANKS, "spread": _SPREAD})


def _auto(segmenter: Any) -> Assumptions:
    tips = {}
    if segmenter.change not in ("auto", "spread"):
        tips["spread"] = "Set change='auto', which also finds changes of spread."
    assumed = Assumptions(
        tips=tips,
        own_spread=not tips,
        background=("drift", "times"),
        has_components=True,
    )
    return _with_period(assumed, segmenter.period, segmenter.model_.periods)


def _pairwise(segmenter: Any) -> Assumptions:
    remedies = {"spread": _SPREAD}
    if segmenter.block_size in (None, 1):
        remedies["independence"] = "Set block_size='auto', or use AutoSegmenter()."
    return Assumptions(remedies)


def _bootstrap(segmenter: Any) -> Assumptions:
    tip = "alpha holds, but ranks may have more power: try PairwiseResampling()."
    return Assumptions(_pairwise(segmenter).remedies, tips={"tails": tip})


def _exp_lrt(segmenter: Any) -> Assumptions:
    remedies = {
        "independence": "Use AutoSegmenter() or PairwiseResampling(block_size='auto').",
        "tails": "Use AutoSegmenter() or PairwiseResampling(), which assume no law.",
    }
    return Assumptions(remedies, law="exponential", own_spread=True)


def _cluster(segmenter: Any) -> Assumptions:
    remedies = {"independence": "Use AutoSegmenter() or MaxTSegmenter()."}
    remedies |= {"tails": _RANKS, "spread": _SPREAD}
    return Assumptions(remedies, own_spread=True, power=segmenter.power)


def _max_t(segmenter: Any) -> Assumptions:
    remedies, factor = {"tails": _RANKS, "spread": _SPREAD}, segmenter.long_run_factor
    sloped = segmenter.shape != "abrupt"
    if isinstance(factor, str):
        return Assumptions(remedies, sloped=sloped)
    remedies["independence"] = "Set long_run_factor='ar', which estimates the factor."
    allowed = (factor - 1) / (factor + 1)
    return Assumptions(remedies, allowed_correlation=allowed, sloped=sloped)


def _optimal(segmenter: Any) -> Assumptions:
    cost = segmenter.cost if isinstance(segmenter.cost, str) else "custom"
    one_spread = cost in ("mean", "linear", "regression", "robust")
    # With a given number of changes, no error rate is at stake.
    tested = segmenter.n_changes is None
    remedies = {}
    if one_spread:
        remedies["spread"] = _SPREAD
        if cost != "robust":
            remedies["tails"] = (
                "Set cost='robust' or 'rank', or use AutoSegmenter(), which resist "
                f"outliers. {_OUTLIERS}"
            )
        if tested and not isinstance(segmenter.scale, str):
            remedies["independence"] = _AUTOMATIC
    elif tested and cost == "custom":
        remedies["independence"] = "Raise the penalty, or put Prewhitener() first."
    elif tested and segmenter.penalty != "auto" and cost != "ar":
        remedies["independence"] = _AUTOMATIC
        if cost in ("exponential", "poisson", "binomial"):
            remedies["tails"] = _AUTOMATIC
    if tested and cost in ("variance", "meanvar", "covariance", "ar"):
        remedies["tails"] = (
            "Outliers pass for changes of spread. Set cost='rank' or 'kernel', or use "
            "AutoSegmenter()."
        )
    return Assumptions(
        remedies,
        law=cost if cost in ("exponential", "poisson", "binomial") else "normal",
        own_spread=not one_spread,
        has_inputs=cost in ("regression", "binomial"),
        sloped=cost == "linear",
        # An autoregression draws cycles and slow swings itself.
        background=("season", "drift") if cost == "ar" else (),
    )


def _shape(segmenter: Any) -> Assumptions:
    # A waveform is its subject, and it looks at neither level nor size.
    return Assumptions(own_spread=True, background=("season", "drift", "times"))


def _anomaly(segmenter: Any) -> Assumptions:
    assumed = Assumptions(background=("times",), has_anomalies=True)
    return _with_period(assumed, segmenter.period, segmenter.periods_)


def _with_period(assumed: Assumptions, period: Any, fitted: Any) -> Assumptions:
    """Those of a method with the parameter `period`, which has `fitted` periods."""
    # What a season of its own finding leaves over, the method counts as noise.
    found = ("season",) if isinstance(period, str) and len(fitted) else ()
    return replace(
        assumed,
        background=assumed.background + found,
        period=str(period),
        has_season=len(fitted) > 0,
    )


# By name, so that a diagnosis imports no other detector than its own.
_METHODS = {
    "AnomalySegmenter": _anomaly,
    "AutoSegmenter": _auto,
    "BootstrapCUSUM": _bootstrap,
    "ClusterSegmenter": _cluster,
    "ExpLRTSegmenter": _exp_lrt,
    "MaxTSegmenter": _max_t,
    "OptimalSegmenter": _optimal,
    "PairwiseResampling": _pairwise,
    "ShapeSegmenter": _shape,
}
