"""What a fitted estimator found, in the user's own times, names and units."""

import copy
import os
from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import public
from .._core._files import write_whole
from .._core._pipelines import unwrap
from ..alarm._base import BaseAlarm
from ..compose._state_clusterer import StateClusterer
from ..effect._intervention import InterventionEffect
from ..monitor._base import BaseMonitor
from ..plot._since import layers_of, since_last_change
from ..segment._base import BaseSegmenter
from ..segment.model._segmenter import ModelSegmenter
from ..segment.table._segmenter import TableSegmenter
from ._alarms import alarm_story
from ._effect import effect_story
from ._many import many_story
from ._monitors import monitor_story
from ._page import document, fragment
from ._retraining import errors_story, model_story, refitted
from ._segments import segmenter_story
from ._states import states_story
from ._story import Story
from ._tables import table_story

_OWN_STORIES = {
    InterventionEffect: effect_story,
    StateClusterer: states_story,
    ModelSegmenter: model_story,
    TableSegmenter: table_story,
}


@public()
class Report:
    """What an estimator found. Make one with `report`.

    Printed, it is a few sentences. A notebook shows them with the picture and the
    table. It keeps what it needs, so a later fit leaves it as it is.

    Attributes
    ----------
    sentences : list of str
        The largest findings first, then what was allowed for and what is in doubt.
    table : DataFrame
        The changes, anomalies or alarms, or an alarm's chances.

    Examples
    --------
    >>> from skcp import AutoSegmenter, report
    >>> from skcp.datasets import load_nile
    >>> found = report(AutoSegmenter().fit(load_nile()))
    >>> found.sentences[0]
    'Volume fell 23 % (... to ...), from 1,098 to 850, in 1899, probably between ...'
    >>> found.table[["time", "kind", "difference"]].round()
       time   kind  difference
    0  1899  level      -248.0
    """

    def __init__(self, story: Story) -> None:
        self._story = story
        self.sentences = list(story.sentences)
        self.table = story.table.copy()

    def __repr__(self) -> str:
        return "\n".join(self.sentences)

    def _repr_html_(self) -> str:
        return fragment(self._story, most_rows=20, most_charts=12)

    def plot(self, ax: Any = None) -> Any:
        """Draw the picture with matplotlib.

        Parameters
        ----------
        ax : matplotlib Axes or list of Axes, optional
            One for each panel, or one to be divided. By default, a new figure.

        Returns
        -------
        display
            With ``figure_`` and ``axes_``, as those of `skcp.plot`.
        """
        return copy.copy(self._story.display).plot(ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page that needs no network and no script.

        If that fails, an OSError is raised, and any file at `path` stays as it was.

        Parameters
        ----------
        path : str or path
            It ends in ``.html`` or ``.htm``, so that no data is overwritten by a slip.
        """
        if not os.fspath(path).lower().endswith((".html", ".htm")):
            raise ValueError(
                f"A report is saved as a web page, so {os.fspath(path)!r} must end in "
                ".html. For a picture use plot().figure_.savefig, and for the numbers "
                "table.to_csv."
            )
        write_whole(path, document(self._story).encode("utf-8", "backslashreplace"))


def report(fitted: Any, X: Any = None) -> Report:
    """Say what an estimator found, in the user's own times, names and units.

    Parameters
    ----------
    fitted : estimator of skcp, or the table of `detect_many`
        The estimator may sit in a Pipeline, a search, a FrozenEstimator, a LivePipeline
        or a SinceLastChange.
    X : array-like, optional
        For a segmenter or a table, the data that was searched. It supplies the times,
        names and units that a transformer has lost, and the pictures of many series.
        For a monitor or an alarm, the rows to run it over; by default the report is of
        its live state, which is never changed.

    Returns
    -------
    Report

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skcp import AutoSegmenter, report
    >>> from skcp.datasets import load_nile
    >>> nile = load_nile().to_frame()
    >>> pipeline = make_pipeline(StandardScaler(), AutoSegmenter()).fit(nile)
    >>> print(report(pipeline, nile))
    Volume fell 23 % (... to ...), from 1,098 to 850, in 1899, probably between ...
    That is the only change in volume (100 rows, 1871 to 1970).
    """
    if isinstance(fitted, pd.DataFrame):
        return Report(many_story(fitted, X))
    model = since_last_change(fitted)
    if model is not None:
        check_is_fitted(model)
        if model.watch == "errors" or getattr(model, "detector_", None) is None:
            return Report(errors_story(model, X))
    for kind, story in _OWN_STORIES.items():
        if any(isinstance(each, kind) for each in layers_of(fitted)):
            found = story(fitted, X)
            if model is not None:
                found.sentences.append(refitted(model, found.when))
            return Report(found)
    wrapped = unwrap(fitted, (BaseSegmenter, BaseMonitor, BaseAlarm), "report")
    if isinstance(wrapped.estimator, BaseMonitor):
        return Report(monitor_story(wrapped, X))
    if isinstance(wrapped.estimator, BaseAlarm):
        return Report(alarm_story(fitted, X))
    return Report(segmenter_story(fitted, X))
