"""Where costs and searches meet.

A cost has two halves. A `Cost` prepares the series in Python. Its `model` is a named
tuple of arrays whose methods the searches call, through the functions below.
numba compiles a search once for each class of model, and only when it is used.

Splitting a segment must never raise the cost. All pruning rests on that.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numba.extending import overload, register_jitable

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from .._pieces import LevelPieces, Pieces

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Nothing here allocates, and counting references would cost more than the sums.
UNCOUNTED: Any = {"_nrt": False, "error_model": "numpy"}
# A kernel returns to Python, and so to Ctrl-C, after about this many steps.
STEPS_PER_CALL = 30_000_000


def compiled(function: _Function) -> _Function:
    """Leave `function` as it is for Python, and let kernels call it."""
    return register_jitable(**UNCOUNTED)(function)


def inlined(function: _Function) -> _Function:
    """Leave `function` as it is for Python, and inline it in kernels."""
    return register_jitable(forceinline=True, **UNCOUNTED)(function)


def model_method(default: _Function) -> _Function:
    """In kernels, call the model's method of this name, or else `default`."""

    @overload(default, jit_options={"forceinline": True, **UNCOUNTED}, strict=False)
    def choose(model: Any, *arguments: Any) -> Any:
        return getattr(model.instance_class, default.__name__, default)

    return default


@model_method
def segment_cost(model: Any, start: int, stop: int) -> float:
    """The cost of the rows from `start` up to but excluding `stop`."""
    return model.segment_cost(start, stop)


@model_method
def least_added(model: Any, start: int, stop: int) -> float:
    """A lower bound on what these rows add to the cost of any segment."""
    return segment_cost(model, start, stop)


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
    #: The least and greatest value that the data may take.
    support: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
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

    def small_sample_factor(self, min_size: int) -> float:
        """How much more than chi-squared a segment of `min_size` rows can gain."""
        return 1.0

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
    def default_scale(cls, values: Floats) -> Floats:
        """The scale, where it is not estimated from the noise."""
        return np.ones(cls.n_responses(values.shape[1]))

    @classmethod
    def pieces(cls) -> Pieces:
        """The model of a segment, for estimates and intervals."""
        return LevelPieces()

    def local_residuals(self) -> Floats:
        """Noise over `scale`, from so few rows each that a change spoils few."""
        raise NotImplementedError

    def new_pass(self) -> Any:
        """The model, ready for a pass from the first row."""
        return self.model

    def backwards(self) -> Self:
        """A copy whose model reads the series from its end."""
        mirrored = copy(self)
        mirrored.model = self.model._replace(sums=-self.model.sums[::-1])
        return mirrored

    def with_random_access(self) -> "Cost":
        """This cost, or an approximation of it that needs no `advance`."""
        return self

    def run(self, search: _Function) -> _Function:
        """The kernel `search`, in the form that can take this cost's model."""
        return getattr(search, "py_func", search) if self.interpreted else search

    def total(self, change_points: Ints) -> float:
        """The cost of a segmentation, less `constant`."""
        edges = np.concatenate([[0], change_points, [self.n_rows]])
        return float(self.run(_add_up)(self.new_pass(), edges))


@kernel(**UNCOUNTED)
def _add_up(model: Any, edges: Ints) -> float:
    cost = 0.0
    for i in range(len(edges) - 1):
        advance(model, edges[i], edges[i], edges[i + 1])
        cost += segment_cost(model, edges[i], edges[i + 1])
    return cost
