"""Check a fitted segmenter's residuals against its assumptions."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats, Ints, public
from .._core._pipelines import final_step
from .._core._sklearn import PROBABILITY, validate_params
from ..segment._base import BaseSegmenter
from . import _residuals as tests
from ._assumptions import Assumptions, assumptions_of
from ._residuals import FEWEST_ROWS, Finding

_CHECKS = ("season", "independence", "tails", "spread")
_COLUMNS = ["column", "check", "verdict", "statistic", "p_value", "finding", "advice"]
# A segment this short is more likely to be outliers than a regime.
_BLIP = 3


@public()
@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """The result of `diagnose`. Print it for a report.

    Attributes
    ----------
    method : str
        The name of the segmenter's class.
    checks : DataFrame
        A row for each column and check: ``column``, ``check``, ``verdict``,
        ``statistic``, ``p_value``, ``finding`` and ``advice``. The verdict is "ok",
        "violated", "allowed" (present, but the method copes) or "untested".
    """

    method: str
    checks: pd.DataFrame

    @property
    def ok(self) -> bool:
        """Whether no assumption is violated."""
        return not (self.checks["verdict"] == "violated").any()

    @property
    def advice(self) -> list[str]:
        """What to try instead, the most urgent first."""
        order = self.checks["verdict"].ne("violated").argsort(kind="stable")
        return [text for text in self.checks["advice"].iloc[order].unique() if text]

    def __repr__(self) -> str:
        violated = self.checks.loc[self.checks["verdict"] == "violated", "check"]
        summary = f"violated: {', '.join(violated.unique())}"
        if (self.checks["verdict"] == "untested").all():
            summary = "nothing could be tested"
        elif self.ok:
            summary = "no assumption is violated"
        lines = [f"{self.method}: {summary}"]
        by_column = self.checks.groupby("column", sort=False, dropna=False)
        for name, rows in by_column:
            lines += [f"column {name!r}"] * (by_column.ngroups > 1)
            for row in rows.itertuples():
                lines.append(f"  {row.check:<14}{row.verdict:<10}{row.finding}")
        for text in self.advice:
            lines += textwrap.wrap(
                text, 80, initial_indent="- ", subsequent_indent="  "
            )
        return "\n".join(lines)


@validate_params({"alpha": [PROBABILITY]}, prefer_skip_nested_validation=True)
def diagnose(segmenter: Any, *, alpha: float = 0.05) -> Diagnosis:
    """Check the residuals of a fitted segmenter against the method's assumptions.

    It looks for a season, autocorrelation, heavy or skewed tails and a changing
    spread. A finding counts if it is significant, large enough to matter, and not
    allowed for by the method with its settings. Then it names what to try instead.

    Parameters
    ----------
    segmenter : fitted segmenter
        Or a fitted Pipeline or search that ends in one.
    alpha : float, default=0.05
        At most this share of series that meet the assumptions get a violation.

    Returns
    -------
    Diagnosis
        With ``ok``, the table ``checks`` and the list ``advice``.

    Examples
    --------
    >>> from skcp import BootstrapCUSUM, diagnose
    >>> from skcp.datasets import make_shifts
    >>> x, _ = make_shifts(400, ar=0.6, random_state=0)
    >>> report = diagnose(BootstrapCUSUM(random_state=0).fit(x))
    >>> report.ok, report.advice
    (False, ["Set block_size='auto', or use MaxTSegmenter()."])
    >>> diagnose(BootstrapCUSUM(block_size="auto", random_state=0).fit(x)).ok
    True
    """
    segmenter = _final_segmenter(segmenter)
    assumed, series = assumptions_of(segmenter), segmenter._fitted_series()
    values, labels = series.values, segmenter.labels_[series.rows]
    if assumed.power is None:
        fitted = segmenter._fitted_values()[series.rows]
    else:
        values = values**assumed.power
        fitted = pd.DataFrame(values).groupby(labels).transform("mean").to_numpy()
    names = series.names[:1] if assumed.has_inputs else series.names
    level, table = alpha / (len(_CHECKS) * len(names)), []
    for j, name in enumerate(names):
        column = values[:, j], fitted[:, j], labels, series.rows
        for check, finding in zip(_CHECKS, _findings(*column, assumed), strict=True):
            verdict, advice = _judge(check, finding, level, assumed)
            numbers = finding.statistic, finding.p_value
            table.append((name, check, verdict, *numbers, finding.text, advice))
    return Diagnosis(type(segmenter).__name__, pd.DataFrame(table, columns=_COLUMNS))


def _final_segmenter(model: Any) -> BaseSegmenter:
    model = final_step(model)
    while hasattr(model, "best_estimator_"):
        model = final_step(model.best_estimator_)
    if not isinstance(model, BaseSegmenter):
        raise TypeError(
            f"diagnose takes a fitted segmenter, not {type(model).__name__}. Pass, for "
            "example, AutoSegmenter().fit(X), or a fitted Pipeline that ends in one."
        )
    check_is_fitted(model)
    return model


def _findings(
    values: Floats, fitted: Floats, labels: Ints, rows: Ints, assumed: Assumptions
) -> Iterator[Finding]:
    """The result of each of the checks, in their order, for one column."""
    exact = np.ptp(values - fitted) <= 1e-12 * np.ptp(values)
    if len(values) < FEWEST_ROWS or exact:
        reason = "no noise" if exact else f"fewer than {FEWEST_ROWS} rows"
        yield from [Finding(np.nan, np.nan, False, reason)] * len(_CHECKS)
        return
    # Many short segments may be a season that was cut up.
    sizes = np.bincount(labels)
    chopped = len(sizes) >= 8 and np.median(sizes) <= FEWEST_ROWS
    if not assumed.has_inputs:
        fitted, labels = _without_blips(fitted, labels)
    residuals = (values - fitted) / np.abs(values - fitted).max()
    yield tests.cycle(
        (values - values[0]) / np.ptp(values) if chopped else residuals, rows
    )
    yield tests.correlation(residuals, labels)
    if assumed.law == "exponential":
        yield tests.exponential_dispersion(values[fitted > 0] / fitted[fitted > 0])
    elif assumed.law == "poisson":
        yield tests.poisson_dispersion(values, fitted, labels)
    else:
        yield tests.tails(residuals, labels)
    if assumed.own_spread:
        residuals = tests.by_segment_spread(residuals, labels)
    yield tests.spread(residuals)


def _without_blips(fitted: Floats, labels: Ints) -> tuple[Floats, Ints]:
    """Give very short segments to a neighbour, or outliers would leave no residual."""
    kept = np.flatnonzero(np.bincount(labels)[labels] > _BLIP)
    if len(kept) < len(labels) / 2:
        return fitted, labels
    source = kept[(np.searchsorted(kept, np.arange(len(labels)), "right") - 1).clip(0)]
    return fitted[source], np.unique(labels[source], return_inverse=True)[1]


def _judge(
    check: str, finding: Finding, level: float, assumed: Assumptions
) -> tuple[str, str]:
    """The verdict on one finding, and the advice that goes with it."""
    if np.isnan(finding.p_value):
        return "untested", ""
    if finding.p_value > level or not finding.large:
        return "ok", ""
    if check == "season":
        step = f"Deseasonalizer(period={finding.statistic:.0f})"
        return "violated", f"Put {step} before it in a Pipeline, and diagnose again."
    limit = assumed.allowed_correlation + 0.1
    covered = check == "independence" and finding.statistic <= limit
    if check in assumed.remedies and not covered:
        return "violated", assumed.remedies[check]
    return "allowed", assumed.tips.get(check, "")
