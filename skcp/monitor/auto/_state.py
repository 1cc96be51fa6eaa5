"""What `AutoMonitor` keeps of each column: one record, which its kernels advance."""

from typing import Any, TypedDict

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._scale import plain_scale
from ..._core._timeline import Timeline

# The values that a column remembers: three weeks of five-minute rows, or else this
# many cycles of a given period.
_HISTORY, _CYCLES = 6144, 4
# Alarms keep the thresholds up for this many times `arl0`, and at most so many rows.
MEMORY, _LONGEST = 2, 20_000
_SIDES = {"upper": 1, "lower": -1, "both": 0}
MAX_ORDER, MAX_PERIODS = 24, 4
# The errors at which the normal score is -5, ..., 0, ..., 5; a power of two of cells.
N_KNOTS, GRID_STEP = 257, 10 / 256
GRID = (np.arange(N_KNOTS) - N_KNOTS // 2) * GRID_STEP

# The CUSUMs: the level up and down by 1 and by 2.5 standard deviations, and the spread
# doubled and halved. A spike is a test of one row, and has no sum.
UP, DOWN, FAR_UP, FAR_DOWN, WIDER, NARROWER, SPIKE = range(7)
N_CHARTS = SPIKE
# What a trial follows after an alarm: a new level, a wider or a narrower spread.
LEVEL, WIDE, NARROW = range(3)
# What a column asks of the monitor after a row.
NOTHING, REFIT, CONFIRMED, LASTED, ALARM, RESUMED = range(6)

SCALES = ("values", "root", "log")

# The rows of a column's history; each further covariate has one more.
VALUES, TIMES, COVARIATES = range(3)

COLUMN = np.dtype(
    [
        # The history: the rows ever observed, where the next goes, the last one's time,
        # and the counts at which the model was fitted and is next due.
        ("count", "i8"),
        ("slot", "i8"),
        ("last", "f8"),
        ("fitted", "i8"),
        ("due", "i8"),
        ("request", "i8"),
        # The value of the last alarm, while it repeats, and how often it has.
        ("held", "f8"),
        ("n_held", "i8"),
        # The baseline. A value is spread over `resolution` to break ties, and put on
        # its `scale`. `usual` is a value that nearly every row has, or else NaN.
        ("resolution", "f8"),
        ("jitter_start", "i8"),
        ("usual", "f8"),
        ("scale", "i8"),
        ("knee", "f8"),
        ("level", "f8"),
        ("slope", "f8"),
        ("anchor", "f8"),
        ("n_cycles", "i8"),
        ("rates", "f8", MAX_PERIODS),
        ("bins", "i8", MAX_PERIODS),
        ("unit", "f8"),
        # The autoregression. `outlier` is the last error if it was beyond the limit,
        # and `impulse` is room for the impulse response.
        ("order", "i8"),
        ("drift", "f8"),
        ("outlier_limit", "f8"),
        ("outlier", "f8"),
        ("weights", "f8", MAX_ORDER + 1),
        ("lag_variance", "f8"),
        ("lags", "f8", MAX_ORDER + 1),
        ("impulse", "f8", MAX_ORDER + 1),
        # The law of the errors about their median, `centre`. A spike is beyond the
        # reciprocal of `per_lowest` or `per_highest`.
        ("centre", "f8"),
        ("spread", "f8"),
        ("per_lowest", "f8"),
        ("per_highest", "f8"),
        ("knots", "f8", N_KNOTS),
        # A value outside these is a spike too, however it was reached.
        ("floor", "f8"),
        ("ceiling", "f8"),
        # The charts; `muted` is -inf for those that alarm in silence. The count of
        # the stream's `recent_alarms` shrinks by `decay` at each row.
        ("side", "i8"),
        ("top_score", "f8"),
        ("sums", "f8", N_CHARTS),
        ("began", "f8", N_CHARTS),
        ("raised", "f8", N_CHARTS),
        ("thresholds", "f8", N_CHARTS),
        ("muted", "f8", N_CHARTS),
        ("recent_alarms", "f8"),
        ("decay", "f8"),
        ("tolerated", "f8"),
        # The latest row. `chart` is the one that passed its threshold by the most,
        # and `assumed` the shift that a trial has added to the prediction.
        ("error", "f8"),
        ("score", "f8"),
        ("predicted", "f8"),
        ("assumed", "f8"),
        ("margin", "f8"),
        ("chart", "i8"),
        # The trial of the `alarm` of this number (-1 if silent), at the count `opened`.
        # `evidence` is -inf for what it has ruled out. The errors since the
        # alarm have the sums `total` and `squares`, and give `new_level` and
        # `new_spread`; `slack` allows for the transient of the change.
        ("on_trial", "i8"),
        ("alarm", "i8"),
        ("opened", "i8"),
        ("sign", "i8"),
        ("age", "i8"),
        ("confirmed", "i8"),
        ("evidence", "f8", 3),
        ("total", "f8"),
        ("squares", "f8"),
        ("new_level", "f8"),
        ("new_spread", "f8"),
        ("slack", "f8"),
        ("first_error", "f8"),
    ]
)


class State(TypedDict):
    """A stream's state. A baseline is replaced, never changed, so copies can share it.

    A column's baseline holds its `scale`, `season` and `regression`, the count at which
    to search for the first two again, and the `starts` of its lasting changes.
    """

    columns: np.ndarray
    #: A ring of the values, the times and the covariates, for each column.
    history: Floats
    #: The profiles of each column's cycles, end to end.
    profiles: Floats
    baselines: list[dict[str, Any]]
    #: The effective number of independent columns, and the count at which to ask anew.
    n_columns: float
    share_at: int
    #: The columns whose trials have confirmed the latest alarm.
    n_confirmed: int
    timeline: Timeline | None
    #: Those of the first rows, while they are gathered for a timeline.
    labels: list[Any] | None
    #: The time less the position of a row that has no time of its own.
    offset: float
    arl0: float
    side: int
    period: Any
    warmup: int
    holidays: Any
    #: For each covariate, the categories that its codes stand for; none for numbers.
    categories: list[list[str] | None]


def given_periods(period: Any) -> str | list[float]:
    """The parameter `period` as "auto" or a list, checked before any row is taken."""
    if isinstance(period, str):
        return period
    try:
        periods = np.unique(np.array([] if period is None else period, dtype=float))
    except (TypeError, ValueError):
        periods = np.zeros(1)
    if len(periods) > MAX_PERIODS or not ((periods >= 2) & (periods <= 1e6)).all():
        raise ValueError(
            f"period must be up to {MAX_PERIODS} numbers of rows, each from 2 to a "
            f"million, got {period!r}."
        )
    return periods.tolist()


def blank_state(
    n_columns: int,
    arl0: float,
    side: str,
    period: Any,
    warmup: int,
    holidays: Any = None,
    n_covariates: int = 0,
) -> State:
    columns = np.zeros(n_columns, dtype=COLUMN)
    columns["due"], columns["side"] = warmup, _SIDES[side]
    columns["held"] = np.nan
    columns["decay"] = np.exp(
        -1 / min(MEMORY * arl0 / (1 + abs(_SIDES[side])), _LONGEST)
    )
    columns["recent_alarms"] = MEMORY  # its mean while alarms come at the promised rate
    # Two standard deviations more for one column. Of many models, one is soon wrong,
    # so less evidence is needed for caution.
    columns["tolerated"] = MEMORY + 0.5 + 1.5 / n_columns
    silent = {"upper": [DOWN, FAR_DOWN, NARROWER], "lower": [UP, FAR_UP, NARROWER]}
    columns["muted"][:, silent.get(side, [])] = -np.inf
    longest = 0 if isinstance(period, str) else max(period, default=0)
    length = max(_HISTORY, int(_CYCLES * longest))
    # The columns share one table of jitter, and start at different places in it.
    columns["jitter_start"] = np.arange(n_columns) * 997 % length
    baseline: dict[str, Any] = {"scale": plain_scale(), "season": [], "starts": []}
    baseline |= {"regression": None, "search_at": 0}
    return State(
        columns=columns,
        history=np.zeros((n_columns, COVARIATES + n_covariates, length)),
        profiles=np.zeros((n_columns, 1)),
        baselines=[baseline] * n_columns,
        n_columns=float(n_columns),
        share_at=0,
        n_confirmed=0,
        timeline=None,
        labels=[],
        offset=0.0,
        arl0=float(arl0),
        side=_SIDES[side],
        period=period,
        warmup=int(warmup),
        holidays=holidays,
        categories=[None] * n_covariates,
    )


def has_regressors(state: State) -> bool:
    return bool(state["categories"]) or state["holidays"] is not None


def past(state: State, j: int) -> tuple[Floats, Ints]:
    """The rows of the history of column `j`, oldest value first, and their slots."""
    column, ring = state["columns"][j], state["history"][j]
    slots = np.arange(min(column["count"], ring.shape[1]), dtype=np.int64)
    if column["count"] > len(slots):
        slots = np.concatenate([slots[column["slot"] :], slots[: column["slot"]]])
    return ring.take(slots, axis=1), slots


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """A state of format 2, which had other names and no regressors."""
    old, columns = state["columns"], np.zeros(len(state["columns"]), dtype=COLUMN)
    renamed = {"first_die": "jitter_start", "quantum": "resolution", "fade": "decay"}
    renamed |= {"wild": "outlier", "far": "outlier_limit", "echo": "impulse"}
    renamed |= {"heat": "recent_alarms"}
    for name in old.dtype.names:
        columns[renamed.get(name, name)] = old[name]
    columns["held"] = np.nan
    new: dict[str, Any] = dict(state, columns=columns, holidays=None, categories=[])
    new["baselines"] = [each | {"regression": None} for each in new.pop("lessons")]
    return new
