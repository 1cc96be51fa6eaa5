"""Check a fitted segmenter's residuals against its assumptions."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import public
from .._core._pipelines import final_step
from .._core._sklearn import PROBABILITY, validate_params
from ..segment._base import BaseSegmenter
from ..segment.shape._channels import oscillation_changes
from ._assumptions import Assumptions, assumptions_of
from ._columns import ALWAYS, examine, read_columns, without_effects
from ._residuals import Finding
from ._timing import absent_times

_COLUMNS = ["column", "check", "verdict", "statistic", "p_value", "finding", "advice"]
_DRIFT = "Use AutoSegmenter(), which tests its changes against a trend or a drift."
DYNAMICS = (
    "Use ShapeSegmenter() to find where, and StateClusterer() to number the states "
    "that recur."
)
_SWINGS = "the series oscillates, and its swings change their size, pace or interplay"
_TIMES = (
    "This method takes rows for equal steps of time. Use AutoSegmenter(), which "
    "follows the index, or add the absent times as gaps with X.asfreq(...)."
)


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
        The checks "season", "independence", "tails" and "spread" are always listed,
        "drift", "times" and "dynamics" only where they found something.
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

    It looks for a season or slow cycle, drift, absent times, autocorrelation, heavy or
    skewed tails and a changing spread. A finding counts if it is significant, large
    enough to matter, and not allowed for by the method with its settings. Then it
    names what to try instead. An `AutoSegmenter`'s season and drift are read from its
    fit, and it is also checked for an oscillation whose dynamics change.

    Parameters
    ----------
    segmenter : fitted segmenter
        Or a Pipeline, search, `FrozenEstimator` or `SinceLastChange` that holds one.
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
    (False, ["Set block_size='auto', or use AutoSegmenter()."])
    >>> diagnose(BootstrapCUSUM(block_size="auto", random_state=0).fit(x)).ok
    True
    """
    return diagnose_columns(_final_segmenter(segmenter), None, alpha)


def diagnose_columns(
    segmenter: BaseSegmenter, chosen: list[int] | None, alpha: float = 0.05
) -> Diagnosis:
    """As `diagnose`, for the `chosen` columns or else for all."""
    assumed, series = assumptions_of(segmenter), segmenter._fitted_series()
    columns = read_columns(segmenter, assumed, chosen)
    level, table = alpha / ((len(ALWAYS) + 1) * len(columns)), []
    holes = absent_times(series.index, segmenter.change_points_)
    for column in columns:
        findings, periods = examine(column, assumed)
        judged = {
            check: _judge(check, finding, level, assumed, periods)
            for check, finding in findings.items()
        }
        # The gaps between arrivals are their values, and no fault of their times.
        if holes is not None and assumed.law != "exponential":
            # Across a hole, a level stays a level, but a slope or a cycle makes a step.
            moves = assumed.sloped or any(
                judged[check][0] == "violated" for check in ("season", "drift")
            )
            findings["times"] = holes
            misled = holes.large and moves and "times" not in assumed.background
            judged["times"] = ("violated", _TIMES) if misled else ("allowed", "")
        for check, finding in findings.items():
            verdict, advice = judged[check]
            if check in ALWAYS or verdict in ("violated", "allowed"):
                numbers = finding.statistic, finding.p_value
                table.append(
                    (column.name, check, verdict, *numbers, finding.text, advice)
                )
    if assumed.has_components and oscillation_changes(
        without_effects(segmenter)[:, chosen or slice(None)]
    ):
        row = "dynamics", "violated", np.nan, np.nan, _SWINGS, DYNAMICS
        table.append((columns[-1].name, *row))
    return Diagnosis(type(segmenter).__name__, pd.DataFrame(table, columns=_COLUMNS))


def _final_segmenter(model: Any) -> BaseSegmenter:
    model = final_step(model)
    if not isinstance(model, BaseSegmenter):
        raise TypeError(
            f"diagnose takes a fitted segmenter, not {type(model).__name__}. Pass, for "
            "example, AutoSegmenter().fit(X), or a fitted Pipeline that ends in one."
        )
    check_is_fitted(model)
    return model


def _judge(
    check: str, finding: Finding, level: float, assumed: Assumptions, periods: str
) -> tuple[str, str]:
    """The verdict on one finding, and the advice that goes with it."""
    if np.isnan(finding.p_value):  # what a fit holds needs no test
        return "allowed" if finding.fitted else "untested", ""
    if finding.p_value > level or not finding.large:
        return "ok", ""
    if finding.fitted or check in assumed.background:
        return "allowed", ""
    if check == "drift":
        return "violated", _DRIFT
    if check == "season" and assumed.period is not None:
        search = "" if assumed.period == "auto" else " or 'auto'"
        return "violated", f"Set period={periods}{search}, and diagnose again."
    if check == "season":
        return "violated", (
            "Use AutoSegmenter(), which allows for a season, or put "
            f"Deseasonalizer(period={periods}) before this one in a Pipeline."
        )
    limit = assumed.allowed_correlation + 0.1
    covered = check == "independence" and finding.statistic <= limit
    if check in assumed.remedies and not covered:
        return "violated", assumed.remedies[check]
    return "allowed", assumed.tips.get(check, "")
