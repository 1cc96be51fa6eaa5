"""What each segmenter assumes of the noise, and what to try where that fails."""

from dataclasses import dataclass, field
from typing import Any

from ..segment._base import BaseSegmenter

_PREWHITEN = "Put Prewhitener() before it in a Pipeline, or use MaxTSegmenter()."
_RANKS = (
    "Use PairwiseResampling(block_size='auto') or AutoSegmenter(), which resist "
    "outliers; for positive, skewed data put BoxCox() first."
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
    #: "normal", "exponential" or "poisson": the law with which the tails are compared.
    law: str = "normal"
    #: Whether each segment may have its own spread.
    own_spread: bool = False
    #: The method sees the values raised to this power.
    power: float | None = None
    #: Whether the columns after the first are inputs of a regression.
    has_inputs: bool = False
    #: The lag-1 autocorrelation that a given setting already allows for.
    allowed_correlation: float = 0.0


def assumptions_of(segmenter: BaseSegmenter) -> Assumptions:
    """Those of the nearest known class, or else independent normal noise."""
    for kind in type(segmenter).__mro__:
        if kind.__name__ in _METHODS:
            return _METHODS[kind.__name__](segmenter)
    return Assumptions({"independence": _PREWHITEN, "tails": _RANKS, "spread": _SPREAD})


def _auto(segmenter: Any) -> Assumptions:
    remedies = {}
    if segmenter.change in ("level", "trend"):
        remedies["spread"] = "Set change='auto', which also finds changes of spread."
    return Assumptions(remedies, own_spread=not remedies)


def _pairwise(segmenter: Any) -> Assumptions:
    remedies = {"spread": _SPREAD}
    if segmenter.block_size in (None, 1):
        remedies["independence"] = "Set block_size='auto', or use MaxTSegmenter()."
    return Assumptions(remedies)


def _bootstrap(segmenter: Any) -> Assumptions:
    tip = "alpha holds, but ranks may have more power: try PairwiseResampling()."
    return Assumptions(_pairwise(segmenter).remedies, tips={"tails": tip})


def _exp_lrt(segmenter: Any) -> Assumptions:
    remedies = {
        "independence": "Use PairwiseResampling(block_size='auto').",
        "tails": "Use PairwiseResampling(), which assumes no law for the values.",
    }
    return Assumptions(remedies, law="exponential", own_spread=True)


def _cluster(segmenter: Any) -> Assumptions:
    remedies = {"independence": "Use MaxTSegmenter() or AutoSegmenter()."}
    remedies |= {"tails": _RANKS, "spread": _SPREAD}
    return Assumptions(remedies, own_spread=True, power=segmenter.power)


def _max_t(segmenter: Any) -> Assumptions:
    remedies, factor = {"tails": _RANKS, "spread": _SPREAD}, segmenter.long_run_factor
    if isinstance(factor, str):
        return Assumptions(remedies)
    remedies["independence"] = "Set long_run_factor='ar', which estimates the factor."
    return Assumptions(remedies, allowed_correlation=(factor - 1) / (factor + 1))


def _optimal(segmenter: Any) -> Assumptions:
    cost = segmenter.cost if isinstance(segmenter.cost, str) else "custom"
    least_squares = cost in ("mean", "linear", "regression")
    # With a given number of changes, no error rate is at stake.
    tested = segmenter.n_changes is None
    remedies = {}
    if least_squares:
        robust = "Set cost='rank', or use AutoSegmenter(), which resist outliers."
        remedies = {"tails": robust, "spread": _SPREAD}
        if tested and not isinstance(segmenter.scale, str):
            remedies["independence"] = _AUTOMATIC
    elif tested and cost == "custom":
        remedies["independence"] = "Raise the penalty, or put Prewhitener() first."
    elif tested and segmenter.penalty != "auto":
        remedies["independence"] = _AUTOMATIC
        if cost in ("variance", "meanvar", "exponential", "poisson"):
            remedies["tails"] = _AUTOMATIC
    return Assumptions(
        remedies,
        law=cost if cost in ("exponential", "poisson") else "normal",
        own_spread=not least_squares,
        has_inputs=cost == "regression",
    )


# By name, so that a diagnosis imports no other detector than its own.
_METHODS = {
    "AutoSegmenter": _auto,
    "BootstrapCUSUM": _bootstrap,
    "ClusterSegmenter": _cluster,
    "ExpLRTSegmenter": _exp_lrt,
    "MaxTSegmenter": _max_t,
    "OptimalSegmenter": _optimal,
    "PairwiseResampling": _pairwise,
}
