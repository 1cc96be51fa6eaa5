"""The segmenter for tables of numbers, words and gaps."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._core._batches import N_JOBS
from ..._core._common import Ints, public
from ..._core._index import check_time_order, split_dates, warn_caller
from ..._core._input import Observations, read_input
from ..._core._sklearn import RANDOM_STATE, HasMethods
from ._base import EveryRow, SplitSegmenter
from ._classifier import ClassifierSearch, features_of
from ._columns import FEW_ROWS, Feature, as_frame, read_columns
from ._findings import Finding, findings_at
from ._scores import ColumnScores, code_columns
from ._search import Split

# The classifier's part of alpha. Most changes show in some column by itself.
_CLASSIFIER_SHARE = 0.3


@public()
class TableSegmenter(SplitSegmenter):
    """Find changes in a table of numbers, words, categories, booleans and gaps.

    Each column is tested for its level, its spread, its share of gaps and of each
    category, and for how well the other columns predict it. These tests allow for
    serial dependence. Between the changes that they find, a classifier tries to tell
    early rows from late ones, which shows changes in how columns go together.

    In ``changes(details=True)``, ``columns`` has the most involved column first.
    ``kind`` is what that one did, and says what ``before`` and ``after`` are: means
    ("level"), standard deviations ("spread"), shares of rows ("gaps", "category", or
    "value" for one repeated number), or NaN ("dependence").

    Parameters
    ----------
    estimator : classifier with `predict_proba`, optional
        By default a random forest. It gets numbers as ranks, and categories numbered
        by their frequency, which suits trees.
    alpha : float, default=0.05
        The chance of any false change in the whole table.
    min_size : int, default=5
        The fewest rows in a segment.
    max_changes : int, optional
        Keep at most this many, the most significant.
    n_jobs : int, optional
        The number of joblib workers for the classifier.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the default classifier.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    left_out_ : dict
        The columns that were not searched, such as identifiers, with what they hold.

    References
    ----------
    Londschien, Bühlmann and Kovács, "Random Forests for Change Point Detection".

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skcp import TableSegmenter
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"age": rng.normal(40, 9, 300), "home": ["RENT", "OWN"] * 150})
    >>> X.loc[200:, "home"] = X["home"].replace("OWN", "own")
    >>> TableSegmenter().fit(X).changes(details=True)[["position", "kind", "columns"]]
       position      kind  columns
    0       200  category  (home,)
    """

    left_out_: dict[Any, str]

    _parameter_constraints = {
        **SplitSegmenter._parameter_constraints,
        "estimator": [HasMethods(["fit", "predict_proba"]), None],
        "n_jobs": N_JOBS,
        "random_state": RANDOM_STATE,
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        alpha: float = 0.05,
        min_size: int = 5,
        max_changes: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.min_size = min_size
        self.max_changes = max_changes
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the changes in `X`.

        Parameters
        ----------
        X : pandas or polars frame, or array-like of shape (n_rows, n_columns)
            Rows in time order. A date column names the times.
        y : ignored

        Returns
        -------
        self
        """
        self._validate_params()
        (series, columns), seed = _read(X), self._draw_seed()
        left_out = {each.name: each.unusable for each in columns if each.unusable}
        if left_out:
            notes = ", ".join(f"{name!r} ({what})" for name, what in left_out.items())
            warn_caller(f"TableSegmenter leaves out these columns: {notes}.")
        splits, findings = self._find(columns, seed)

        # A column of words is drawn and averaged as the share of one category.
        self._shown = {
            j: c.categories[0] for j, c in enumerate(columns) if c.categories
        }
        for each in reversed([each for found in findings for each in found]):
            if each.kind == "category" and each.value is not None:
                self._shown[each.column] = each.value
        for j, category in self._shown.items():
            codes = columns[j].values
            series.table[:, j] = codes == columns[j].categories.index(category)
            series.table[np.isnan(codes), j] = np.nan
        self._findings = [[tuple(each) for each in found] for found in findings]
        self.left_out_, self._seed = left_out, seed
        named = [dict.fromkeys(columns[f.column].name for f in fs) for fs in findings]
        self._keep(series, splits, named, [found[0][1:4] for found in findings])
        self._remember_columns(X, series)
        return self

    def find_changes(self, values: Any) -> Ints:
        """Return the changes in a table, and store nothing."""
        self._validate_params()
        splits = self._find(_read(values)[1], self._draw_seed())[0]
        return self._edges(splits, 0)[1:-1]

    def _segment_new(self, X: Any) -> tuple[Observations, Ints]:
        check_is_fitted(self)
        series, columns = _read(X)
        frame = pd.DataFrame(series.table, columns=series.names)
        self._read_like_fit(frame if hasattr(X, "columns") else series.table)
        return series, self._edges(self._find(columns, self._seed)[0], 0)[1:-1]

    def _find(
        self, columns: list[Feature], seed: int
    ) -> tuple[list[Split], list[list[Finding]]]:
        n_rows, coded = len(columns[0].values), code_columns(columns)
        if not coded:
            return [], []
        scores = ColumnScores(n_rows, self.min_size, coded)
        share = _CLASSIFIER_SHARE * (len({each.column for each in coded}) > 1)
        splits = [
            replace(each, p_value=each.p_value / (1 - share))
            for each in scores.changes(self.alpha * (1 - share))
        ]
        features, owners = features_of(coded, self._edges(splits, n_rows))
        search = ClassifierSearch(
            self._classifier(seed), features, self.min_size, self.n_jobs
        )
        if len(owners) > 1:
            for i, each in enumerate(splits):
                start, _, stop = self._edges(splits, n_rows)[i : i + 3]
                splits[i] = search.sharpen(each, start, stop, each.deviances.max())
            for start, stop in pairwise(self._edges(splits, n_rows)):
                found = search.changes(start, stop, self.alpha * share)
                splits += [replace(e, p_value=e.p_value / share) for e in found]
        splits = self._strongest(splits)
        edges, findings = self._edges(splits, n_rows), []
        for i in range(len(splits)):
            split = scores.test(*edges[i : i + 3])
            told = findings_at(split, scores, columns)
            if not told and len(owners) > 1:
                involved = search.involved(*edges[i : i + 3])
                told = [Finding(owners[j], "dependence") for j in involved]
            findings.append(told or findings_at(split, scores, columns, at_least=1))
        return splits, findings

    def _classifier(self, seed: int) -> Any:
        if self.estimator is not None:
            return clone(self.estimator)
        # The depth is that of Londschien, Bühlmann and Kovács.
        return RandomForestClassifier(
            60, max_depth=8, oob_score=True, n_jobs=self.n_jobs, random_state=seed
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.categorical = True
        return tags


def _read(X: Any) -> tuple[Observations, list[Feature]]:
    if sparse.issparse(X):
        raise TypeError("X is sparse; pass dense data, for example X.toarray().")
    frame, dates = split_dates(as_frame(X))
    index = frame.index if isinstance(X, pd.Series | pd.DataFrame) else None
    if dates is not None:
        check_time_order(dates, f"its column {dates.name!r}")
        index = dates
    columns = read_columns(frame)
    for j, (_, cells) in enumerate(frame.items()):
        counts = cells.dtype.kind in "iu" and cells.is_monotonic_increasing
        if counts and cells.is_unique and len(cells) > FEW_ROWS:
            columns[j] = replace(columns[j], unusable="an identifier")
    table = np.array([each.values for each in columns]).T.reshape(frame.shape)
    series = read_input(pd.DataFrame(table, index, frame.columns), own_gaps=True)
    index = None if index is None else series.index
    return EveryRow(series.table, index, series.columns, own_gaps=True), columns
