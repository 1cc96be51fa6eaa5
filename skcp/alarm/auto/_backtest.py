"""Judge a recipe on later rows, each forecast by a fit to earlier rows alone."""

from dataclasses import replace
from itertools import pairwise
from typing import TypedDict

import numpy as np

from ..._core._common import Bools, Floats
from ..._core._scale import Scale
from ...metrics._events import brier_skill
from .._track import Track
from .._words import FEW_CROSSINGS, LEAST_SKILL
from ..process._threshold import threshold_for
from ._calibration import fit_line, losses, recalibrate
from ._design import ROWS_PER_COEF, count_pairs_seen, fill_gaps, without_spikes
from ._recipe import Fit, Recipe, fit_recipe, impossible, model_chances, on_scale

#: Nobody acts on a smaller chance, so the alarm never sounds at one.
LEAST_THRESHOLD = 1e-3
# The shares of the rows at which the model is fitted anew. An earlier start would judge
# it by a fit far poorer than the last, and a later one by too few crossings.
_STARTS = (0.4, 0.7)
_RUN_IN = 2  # longest lags, for the filter and the spread to find their feet
# Fewer crossings cannot tell two models apart, so a nearer level stands in.
_TELLING = 40
_STAND_INS = (0.95, 0.9, 0.8)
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


def open_outcomes(track: Track) -> tuple[Bools, Bools]:
    """The rows whose outcome is known and was not certain, and those of events."""
    known, event = track.outcomes()
    return known & ~impossible(track), event


def choose_threshold(detection: float, chances: Floats, event: Bools) -> float:
    """The threshold for this detection, but never silent above the share to be missed.

    Where the training crossings were easy to foresee, the detection alone would put it
    so high that any later loss of regularity goes unwarned.
    """
    threshold = min(threshold_for(detection, chances, event), 1 - detection)
    return max(threshold, LEAST_THRESHOLD)


def _least_loss(chances: Floats, event: Bools) -> float:
    """The log score once recalibrated, which shows how well the rows are told apart."""
    return float(losses(recalibrate(chances, fit_line(chances, event)), event).sum())


class BackTest:
    """The trials on one track, which is in the user's unit.

    Models are fitted to `tame`, which lacks its spikes, and judged on all of it.
    """

    def __init__(self, track: Track) -> None:
        self.track = track
        self.tame = replace(track, table=without_spikes(track.table))
        seen = np.flatnonzero(~np.isnan(track.values))
        starts = seen[(np.array(_STARTS) * len(seen)).astype(np.int64)].tolist()
        self._folds = [
            (start, stop)
            for start, stop in pairwise([*starts, len(track.table)])
            if count_pairs_seen(early := self.tame.values[:start]) >= ROWS_PER_COEF
            and np.nanmin(early) < np.nanmax(early)
        ]
        self._first = self._folds[0][0] if self._folds else 0
        self._late = np.arange(len(track.table)) >= self._first
        self._filled: dict[str, Floats] = {}
        self._contest = self._with_telling_level()

    def filled(self, scale: Scale) -> Floats:
        """The table on this scale, without gaps."""
        if scale["name"] not in self._filled:
            self._filled[scale["name"]] = fill_gaps(on_scale(scale, self.tame).table)
        return self._filled[scale["name"]]

    def fit(self, recipe: Recipe, stop: int) -> Fit:
        """The recipe fitted to the rows before `stop`."""
        scaled = on_scale(recipe.scale, self.tame.rows(0, stop))
        return fit_recipe(recipe, scaled, self.filled(recipe.scale)[:stop])

    def loss(self, recipe: Recipe) -> float:
        """The log score of the later rows, after the best recalibration there."""
        if not self._affords(recipe):
            return np.inf
        known, event = open_outcomes(self._contest)
        scaled, parts = on_scale(recipe.scale, self._contest), []
        for start, stop in self._folds:
            first = max(start - _RUN_IN * max(recipe.lags), 0)
            fit = self.fit(recipe, start)
            parts.append(
                model_chances(fit, scaled.rows(first, stop))[0, start - first :]
            )
        known, event = known[self._late], event[self._late]
        return _least_loss(np.concatenate(parts)[known], event[known])

    def verdict(self, recipe: Recipe, detection: float) -> Verdict:
        """How alarms that knew only the earlier rows would have done."""
        known, event = (each[self._late] for each in self.track.outcomes())
        if not self._affords(recipe) or not known.any():
            return NO_VERDICT.copy()
        scaled = on_scale(recipe.scale, self.track)
        parts = [self._replay(recipe, scaled, *fold, detection) for fold in self._folds]
        chances, sounds = (np.concatenate(p)[known] for p in zip(*parts, strict=True))
        event, crossings = event[known], int(event.sum())
        skill, has_skill = np.nan, False
        if crossings >= FEW_CROSSINGS:
            skill = brier_skill(chances, event, 0.5)
            usual = losses(np.full(len(event), event.mean()), event).sum()
            gain = usual - _least_loss(chances, event)
            ranks_well = gain >= max(_RANKS_WELL * usual, _PLAIN_GAIN)
            has_skill = bool(skill >= LEAST_SKILL or ranks_well)
        return Verdict(
            rows=len(event),
            crossings=crossings,
            expected=float(chances.sum()),
            detection=float(sounds[event].mean()) if crossings else np.nan,
            size=float(sounds.mean()),
            skill=skill,
            has_skill=has_skill,
        )

    def _affords(self, recipe: Recipe) -> bool:
        """Whether the first fit has the rows: few for one regime, many for two."""
        n_inputs = self.track.table.shape[1] - 1
        n_coefs = len(recipe.lags) + n_inputs * len(recipe.input_lags) + 1
        usable = count_pairs_seen(self.tame.values[max(recipe.lags) : self._first])
        return usable >= 2 * n_coefs * (1 if recipe.n_regimes == 1 else ROWS_PER_COEF)

    def _replay(
        self, recipe: Recipe, scaled: Track, start: int, stop: int, detection: float
    ) -> tuple[Floats, Bools]:
        """The chances and alarms from `start` to `stop`, by all that came before."""
        track = scaled.rows(0, stop)
        chances = model_chances(self.fit(recipe, start), track)[0]
        rows, event = open_outcomes(scaled.rows(0, start))
        line = fit_line(chances[:start][rows], event[rows])
        chances = recalibrate(chances, line) * ~impossible(track)
        threshold = choose_threshold(detection, chances[:start], event)
        return chances[start:], chances[start:] > threshold

    def _with_telling_level(self) -> Track:
        """The track, at the first level that its later rows cross often enough."""
        track, sign = self.track, self.track.sign
        past = sign * (track.values - track.row_levels)[self._late]
        if np.ptp(track.levels):
            moves = sign * np.nanquantile(past, _STAND_INS, method="lower")
            levels = [track.levels + move for move in moves]
        else:  # exactly values of the series, so that ties stay ties
            late = sign * track.values[self._late]
            values = sign * np.nanquantile(late, _STAND_INS, method="lower")
            levels = [np.full(len(track.levels), value) for value in values]
        tracks = [track, *(replace(track, levels=each) for each in levels)]
        counts = [min(each.events[self._late].sum(), _TELLING) for each in tracks]
        return tracks[int(np.argmax(counts))]
