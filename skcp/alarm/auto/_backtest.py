"""Judge a model on later rows, each forecast by a fit to earlier rows alone."""

from dataclasses import replace
from itertools import pairwise
from typing import TypedDict

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._robust import without_glitches
from ..._core._scale import Scale
from ...metrics._alarms import window_max
from ...metrics._events import brier_skill
from .._track import Track
from .._words import FEW_CROSSINGS, LEAST_SKILL
from ._calibration import fit_line, losses, recalibrate
from ._design import ROWS_PER_COEF, TAIL, count_pairs_seen, fill_gaps
from ._rule import fit_rule, impossible, open_outcomes
from ._spec import Fit, Specification, fit_spec, model_chances, on_scale

# The shares of the rows at which the model is fitted anew. An earlier start would judge
# it by a fit far poorer than the last, and a later one by too few crossings.
_STARTS = (0.4, 0.7)
_BURN_IN = 2  # longest lags, before the filter and the spread are judged
# Fewer crossings cannot tell two models apart, so a nearer level stands in.
_ENOUGH_CROSSINGS = 40
_PROXY_QUANTILES = (0.95, 0.9, 0.8)
# A calm season can sink the Brier skill of chances that plainly single out the right
# rows. That shows as a gain of this share of the log score, and of this much in all.
_RANKS_WELL, _PLAIN_GAIN = 0.08, 4.0


class Verdict(TypedDict):
    rows: int
    crossings: int
    expected: float
    detection: float
    size: float
    skill: float
    has_skill: bool


NO_VERDICT = Verdict(
    rows=0,
    crossings=0,
    expected=np.nan,
    detection=np.nan,
    size=np.nan,
    skill=np.nan,
    has_skill=False,
)


def _least_loss(chances: Floats, event: Bools) -> float:
    """The log score once recalibrated, which shows how well the rows are told apart."""
    return float(losses(recalibrate(chances, fit_line(chances, event)), event).sum())


class BackTest:
    """The trials on one track, which is in the user's unit.

    Models are fitted to `despiked`, which lacks its spikes, and judged on all of it.
    """

    def __init__(self, track: Track, holiday_groups: Ints | None) -> None:
        self.track, self._groups = track, holiday_groups
        self.despiked = replace(track, table=without_glitches(track.table, TAIL))
        seen = np.flatnonzero(~np.isnan(track.values))
        starts = seen[(np.array(_STARTS) * len(seen)).astype(np.int64)].tolist()
        self._folds = [
            (start, stop)
            for start, stop in pairwise([*starts, len(track.table)])
            if count_pairs_seen(early := self.despiked.values[:start]) >= ROWS_PER_COEF
            and np.nanmin(early) < np.nanmax(early)
        ]
        self._first = self._folds[0][0] if self._folds else 0
        self._late = np.arange(len(track.table)) >= self._first
        self._filled: dict[str, Floats] = {}
        self._scored = self._with_frequent_level()
        #: Whether there are the crossings to tell very different models apart.
        self.has_power = self._scored.events[self._late].sum() >= _ENOUGH_CROSSINGS / 2

    def filled(self, scale: Scale) -> Floats:
        """The table on this scale, without gaps."""
        if scale["name"] not in self._filled:
            self._filled[scale["name"]] = fill_gaps(
                on_scale(scale, self.despiked).table
            )
        return self._filled[scale["name"]]

    def fit(self, spec: Specification, stop: int) -> Fit:
        """The spec fitted to the rows before `stop`."""
        scaled = on_scale(spec.scale, self.despiked.rows(0, stop))
        return fit_spec(spec, scaled, self.filled(spec.scale)[:stop], self._groups)

    def loss(self, spec: Specification) -> float:
        """The log score of the later rows, after the best recalibration there."""
        if not self._has_rows_for(spec):
            return np.inf
        known, event = open_outcomes(self._scored)
        scaled, parts = on_scale(spec.scale, self._scored), []
        for start, stop in self._folds:
            first = max(start - _BURN_IN * max(spec.lags), 0)
            fit = self.fit(spec, start)
            parts.append(
                model_chances(fit, scaled.rows(first, stop))[0, start - first :]
            )
        known, event = known[self._late], event[self._late]
        return _least_loss(np.concatenate(parts)[known], event[known])

    def verdict(self, spec: Specification, detection: float, within: bool) -> Verdict:
        """How alarms that knew only the earlier rows would have done."""
        known, event = (each[self._late] for each in self.track.outcomes())
        judged, outcome = (each[self._late] for each in self.track.outcomes(within))
        if not self._has_rows_for(spec) or not judged.any():
            return NO_VERDICT.copy()
        parts = [self._replay(spec, *fold, detection, within) for fold in self._folds]
        at, chances, sounds = np.concatenate(parts, axis=1)
        warned = window_max(sounds, self.track.horizon if within else 1)
        chances, outcome, crossings = chances[judged], outcome[judged], int(event.sum())
        skill, has_skill = np.nan, False
        if crossings >= FEW_CROSSINGS:
            skill = brier_skill(chances, outcome, 0.5)
            usual = losses(np.full(len(outcome), outcome.mean()), outcome).sum()
            gain = usual - _least_loss(chances, outcome)
            # A crossing is the outcome of that many rows, and is evidence only once.
            plain = _PLAIN_GAIN * max(outcome.sum() / crossings, 1)
            ranks_well = gain >= max(_RANKS_WELL * usual, plain)
            has_skill = bool(skill >= LEAST_SKILL or ranks_well)
        return Verdict(
            rows=int(known.sum()),
            crossings=crossings,
            expected=float(at[known].sum()),
            detection=float(warned[event].mean()) if crossings else np.nan,
            size=float(sounds[known].mean()),
            skill=skill,
            has_skill=has_skill,
        )

    def _has_rows_for(self, spec: Specification) -> bool:
        """Whether the first fit has the rows: few for one regime, many for two."""
        n_inputs = self.track.table.shape[1] - 1
        n_coefs = len(spec.lags) + n_inputs * len(spec.input_lags) + 1
        usable = count_pairs_seen(self.despiked.values[max(spec.lags) : self._first])
        return usable >= 2 * n_coefs * (1 if spec.n_regimes == 1 else ROWS_PER_COEF)

    def _replay(
        self, spec: Specification, start: int, stop: int, detection: float, within: bool
    ) -> Floats:
        """The chances at the horizon, those sounded on, and the alarms of one fold."""
        track = on_scale(spec.scale, self.track.rows(0, stop))
        raw = model_chances(self.fit(spec, start), track, within=within)
        rule = fit_rule(raw[:, :start], track.rows(0, start), detection, within)
        at, chances = (rule.chances(each, impossible(track)) for each in (raw[:1], raw))
        return np.array([at, chances, rule.states(chances, track.beyond)])[:, start:]

    def _with_frequent_level(self) -> Track:
        """The track, at the first level that its later rows cross often enough."""
        track, sign = self.track, self.track.sign
        past = sign * (track.values - track.row_levels)[self._late]
        # A hair beyond a value of the series, so that rounding parts no ties.
        moves = np.nanquantile(
            past, _PROXY_QUANTILES, method="lower"
        ) + 1e-9 * np.nanstd(past)
        tracks = [replace(track, levels=track.levels + sign * m) for m in (0, *moves)]
        counts = [
            min(each.events[self._late].sum(), _ENOUGH_CROSSINGS) for each in tracks
        ]
        return tracks[int(np.argmax(counts))]
