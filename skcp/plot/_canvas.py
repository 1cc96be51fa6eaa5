"""Figures, panels, colours and labels: what every display shares."""

from typing import Any

import numpy as np

from .._core._common import Bools, Floats

# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
ORANGE = "#E69F00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
GREY = "#8C8C8C"
_CURVES = [(BLUE, "o"), (VERMILION, "s"), (GREEN, "^"), (PURPLE, "D"), (ORANGE, "v")]

#: The look of a threshold, a level or a critical value.
LIMIT: dict[str, Any] = {"color": "#222222", "linestyle": ":", "linewidth": 1.2}

WIDE = (9.0, 3.6)
SQUARE = (5.2, 4.8)

_LONGEST_NAME = 40
# More bold lines than this would hide the data.
_MANY_MARKS = 100


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot


def panel(ax: Any, size: tuple[float, float] = WIDE) -> Any:
    """The caller's axes, or those of a new figure."""
    return panels(ax, 1, size)[0]


def panels(
    ax: Any, count: int, size: tuple[float, float] = WIDE, *, share: bool = True
) -> np.ndarray:
    """`count` axes, one above another: new, the caller's, or cut from the caller's."""
    plt = pyplot()
    if ax is None:
        height = max(size[1], 1.0 + 1.6 * count)
        figure = plt.figure(figsize=(size[0], height), layout="constrained")
        return figure.subplots(count, sharex=share, squeeze=False)[:, 0]
    given = np.ravel(ax)
    if not all(isinstance(each, plt.Axes) for each in given):
        raise TypeError(f"ax must be matplotlib Axes or a list of them, got {ax!r}.")
    if len(given) == count:
        return given
    if len(given) != 1 or given[0].get_subplotspec() is None:
        raise ValueError(
            f"This plot has {count} panel(s), but ax holds {len(given)} Axes. Pass "
            "one for each panel, or a single subplot to be divided."
        )
    given[0].set_axis_off()
    grid = given[0].get_subplotspec().subgridspec(count, 1)
    return grid.subplots(sharex=share, squeeze=False)[:, 0]


def shorten(name: Any) -> str:
    text = " ".join(str(name).split())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def name_axis(axis: Any, name: Any) -> None:
    """Label an axis with a name from the user's data, which is never markup."""
    axis.set_label_text(shorten(name), parse_math=False, usetex=False)


def legend_above(ax: Any, *others: Any) -> None:
    """A legend in one line above the panel, where it hides no data.

    It also explains what is drawn only on the `others`.
    """
    entries: dict[str, Any] = {}
    for each in (ax, *others):
        handles, labels = each.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=8,
        frameon=False,
        fontsize="small",
        columnspacing=1.0,
        borderaxespad=0.1,
    )
    # A title makes way for child axes, though not for a legend.
    height = 16 / 72 * ax.figure.dpi / ax.bbox.height
    ax.inset_axes((0, 1, 1, height), in_layout=False).set_axis_off()


def next_style(ax: Any) -> tuple[str, str]:
    """A colour and a marker for one more named curve on `ax`."""
    return _CURVES[len(_named(ax)) % len(_CURVES)]


def legend_of_names(ax: Any, place: str) -> None:
    """A legend of the curves with markers, whose labels are the user's plain text."""
    curves = _named(ax)
    # matplotlib would drop a label that starts with an underscore.
    legend = ax.legend(curves, ["."] * len(curves), loc=place, fontsize="small")
    for text, curve in zip(legend.get_texts(), curves, strict=True):
        text.set(text=shorten(curve.get_label()), parse_math=False, usetex=False)


def _named(ax: Any) -> list[Any]:
    return [line for line in ax.lines if line.get_marker() != "None"]


def mark_changes(
    ax: Any,
    x: Floats,
    label: str = "change",
    *,
    faint: bool = False,
    linestyle: str = "--",
) -> None:
    """A dashed line of full height at each `x`."""
    from matplotlib.collections import LineCollection

    lines = [[(each, 0), (each, 1)] for each in x]
    marks = LineCollection(
        lines, color=VERMILION, linestyle=linestyle, lw=1.2, label=label
    )
    if faint or len(x) > _MANY_MARKS:
        marks.set(alpha=0.35, linewidth=0.7)
    _add_full_height(ax, marks)


def shade(ax: Any, starts: Floats, stops: Floats, **style: Any) -> None:
    """A band of full height from each start to its stop."""
    from matplotlib.collections import PolyCollection

    spans = zip(starts, stops, strict=True)
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in spans]
    style = {"lw": 0, "alpha": 0.25, "zorder": 0.5, **style}
    _add_full_height(ax, PolyCollection(boxes, **style))


def shade_runs(ax: Any, x: Floats, marked: Bools, **style: Any) -> None:
    """A band over each run of marked rows."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    shade(ax, x[edges[::2]], x[edges[1::2] - 1], **style)


def _add_full_height(ax: Any, shapes: Any) -> None:
    if shapes.get_paths():
        shapes.set_transform(ax.get_xaxis_transform())
        ax.add_collection(shapes, autolim=False)
