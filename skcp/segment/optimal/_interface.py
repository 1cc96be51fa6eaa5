"""Where costs and searches meet.

A cost has two halves. A `Cost` prepares the series in Python. Its `model` is a named
tuple of arrays whose methods the searches call, through the functions below.
numba compiles a search once for each class of model, and only when it is used.

Splitting a segment must never raise the cost. All pruning rests on that.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import wraps
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
from numba.extending import overload, register_jitable

from ..._core._common import Floats, Ints
from ..._core._input import Observations
from ..._core._jit import kernel
from .._pieces import Pieces

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Nothing here allocates, and counting references would cost more than the sums.
UNCOUNTED: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INLINED: Any = {"forceinline": True, **UNCOUNTED}
#: The `tile` of a model with `quick_cost`: four vectors of eight lanes.
VECTOR_TILE = 32
# A kernel returns to Python, and so to Ctrl-C, after about this many steps.
STEPS_PER_CALL = 30_000_000


def compiled(function: _Function) -> _Function:
    """Leave `function` as it is for Python, and let kernels call it."""
    return register_jitable(**UNCOUNTED)(function)


def inlined(function: _Function) -> _Function:
    """Leave `function` as it is for Python, and inline it in kernels."""
    return register_jitable(**INLINED)(function)


def model_method(default: _Function) -> _Function:
    """Call the model's method of this name, or else `default`; in kernels too."""

    @wraps(default)
    def call(model: Any, *arguments: Any) -> Any:
        return getattr(type(model), default.__name__, default)(model, *arguments)

    @overload(call, jit_options=INLINED, strict=False)
    def choose(model: Any, *arguments: Any) -> Any:
        return getattr(model.instance_class, default.__name__, default)

    return cast(_Function, call)


@model_method
def segment_cost(model: Any, start: int, stop: int) -> float:
    """The cost of the rows from `start` up to but excluding `stop`."""
    return model.segment_cost(start, stop)


@model_method
def quick_cost(model: Any, start: int, stop: int) -> float:
    """`segment_cost` with no branch or loop, for vector lanes; NaN where it fails."""
    return np.nan


@model_method
def rough_cost(model: Any, start: int, stop: int) -> float:
    """Like `quick_cost`, but it may be a little too low."""
    return quick_cost(model, start, stop)


@model_method
def least_added(model: Any, start: int, stop: int) -> float:
    """The sum over these rows of the least that each adds to any segment's cost."""
    return -np.inf


@model_method
def is_covered(
    model: Any, older: int, start: int, stop: int, lead: float, room: float
) -> bool:
    """The dual test: does a segment from `older` or `stop` always beat `start`?

    `start` beats `stop` at the parameters that cost less than `room` above the best
    on rows start:stop. It loses to `older` at those that cost less than `lead` above
    the best on rows older:start. True means that the second set holds the first.
    """
    return False


@model_method
def advance(model: Any, oldest: int, anchor: int, stop: int) -> int:
    """Prepare for segments that start from `oldest` on and end at `anchor` or `stop`.

    None of the three ever falls within one pass. Returns the steps of work done.
    """
    return 0


class Cost:
    """The cost of every segment of one series, whose columns all vary."""

    #: Whether the cost has a `scale`, and whether that is the noise's deviation.
    takes_scale: ClassVar[bool] = False
    has_noise_scale: ClassVar[bool] = False
    #: Whether negative values are refused.
    positive_only: ClassVar[bool] = False
    #: How many earlier rows the model of a row looks at.
    order: ClassVar[int] = 0
    #: Whether any segment costs the same short time, with no `advance`.
    has_random_access: ClassVar[bool] = True
    #: Whether a pass over a few positions is much shorter than one over all.
    skips_rows: ClassVar[bool] = True
    #: Whether the model is plain Python.
    interpreted: ClassVar[bool] = False

    model: Any
    #: The parameters that a change alters.
    n_parameters: float
    #: What the costs of the segments leave out of the total, whatever the changes.
    constant = 0.0
    #: The fewest rows that `segment_cost` can take.
    shortest = 1
    #: The time of one `segment_cost`, in steps of a few nanoseconds.
    effort = 1
    #: How many ends the search solves at once. It may have to try every start among
    #: them, so only vector lanes make many pay.
    tile = 12
    #: Whether the model has the dual test.
    has_dual = False
    #: The gain of a needless change, as a multiple of a chi-squared variable.
    unit = 1.0

    def __init__(self, values: Floats, rows: Ints, scale: Floats) -> None:
        self.values, self.rows, self.scale = np.ascontiguousarray(values), rows, scale
        self.n_rows, self.n_columns = values.shape
        self.n_parameters = self.n_columns
        self.prepare()

    def prepare(self) -> None:
        """Set `model`, and whichever of the attributes above differ."""
        raise NotImplementedError

    def residuals(self, edges: Ints) -> Floats:
        """What is left once the segments between `edges` are fitted.

        The columns have variance 1 and are independent where the model holds.
        """
        raise NotImplementedError

    @property
    def search_name(self) -> str:
        return "dust" if self.has_dual else "pelt"

    def small_sample_factor(self, min_size: int) -> float:
        """How much more than chi-squared a segment of `min_size` rows can gain."""
        return 1.0

    @classmethod
    def check(cls, series: Observations) -> None:
        """Refuse values that the model cannot give."""
        if cls.positive_only and not series.table.min() >= 0:
            remedy = "This cost cannot take them: choose another, such as 'mean'."
            series.refuse(series.table < 0, "Negative values in data", remedy)

    @classmethod
    def of_order(cls, order: int) -> type["Cost"]:
        """This kind of cost with that `order`, if it has one."""
        return cls

    @classmethod
    def for_series(
        cls, values: Floats, min_size: int | None, room: int
    ) -> type["Cost"]:
        """With the best `order` that `min_size` allows, or else `room` rows."""
        return cls

    @classmethod
    def n_responses(cls, n_columns: int) -> int:
        """How many of the columns, from the first, are modelled and have a scale."""
        return n_columns

    @classmethod
    def used_columns(cls, values: Floats) -> Ints:
        """The columns that can bear on a change; none if no response varies."""
        varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
        return (
            varying
            if (varying < cls.n_responses(values.shape[1])).any()
            else varying[:0]
        )

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        return 2

    @classmethod
    def least_min_size(cls, n_columns: int) -> int:
        return cls.shortest

    @classmethod
    def noise_model(cls, values: Floats) -> tuple[type["Cost"], Floats]:
        """The least-squares cost, and the values, by which the noise is measured."""
        return cls, values

    @classmethod
    def default_scale(cls, values: Floats) -> Floats:
        """The scale, where it is not estimated from the noise."""
        return np.ones(cls.n_responses(values.shape[1]))

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces | None:
        """The model of a segment at the fitted `scale`; None for `CostPieces`."""
        return None

    def local_residuals(self) -> Floats:
        """Noise over `scale`, from so few rows each that a change spoils few."""
        raise NotImplementedError

    def new_pass(self) -> Any:
        """The model, ready for a pass from the first row."""
        return self.model

    def own_pass(self, job: Any) -> Iterator[int] | None:
        """A search that suits `job` better than the general one, if there is one.

        It yields the steps taken whenever it pauses.
        """
        return None

    def backwards(self) -> Self:
        """A copy whose model reads the series from its end."""
        return self._copy(model=self.model._replace(sums=-self.model.sums[::-1]))

    def _copy(self, **changed: Any) -> Self:
        twin = copy(self)
        vars(twin).update(changed)
        return twin

    def with_random_access(self) -> "Cost":
        """This cost, or an approximation of it that `has_random_access`."""
        return self

    def run(self, search: _Function) -> _Function:
        """The kernel `search`, in the form that can take this cost's model."""
        return getattr(search, "py_func", search) if self.interpreted else search

    def total(self, change_points: Ints) -> float:
        """The cost of a segmentation, less `constant`."""
        edges = np.concatenate([[0], change_points, [self.n_rows]], dtype=np.int64)
        return float(self.run(_add_up)(self.new_pass(), edges))


@kernel(**UNCOUNTED)
def _add_up(model: Any, edges: Ints) -> float:
    cost = 0.0
    for i in range(len(edges) - 1):
        advance(model, edges[i], edges[i], edges[i + 1])
        cost += segment_cost(model, edges[i], edges[i + 1])
    return cost
