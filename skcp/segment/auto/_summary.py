"""From findings to what users read: the changes that matter, in the data's unit."""

from typing import Any, NamedTuple

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._scale import from_scale, to_scale
from ..._core._scaling import standardize
from .._pieces import Piece, Pieces
from ._describe import Change, edges_of
from ._procedure import Findings


class Estimates(NamedTuple):
    """Of each column and piece; `residual` is the standard deviation about the line."""

    mean: Floats
    std: Floats
    slope: Floats
    residual: Floats
    middle: Floats


class Sides(NamedTuple):
    """As changes by columns. A change of slope's `shift` is how far it has led."""

    before: Floats
    after: Floats
    shift: Floats
    base: Floats


class TimedPieces(Pieces):
    """Levels or lines in elapsed time, for columns that each have their own gaps."""

    def __init__(self, lines: bool, time: Floats | None) -> None:
        self.changing, self.time = "slope" if lines else "mean", time

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        time = (
            piece.rows.astype(np.float64)
            if self.time is None
            else self.time[piece.rows]
        )
        edges = np.array([0, len(time)], dtype=np.int64)
        mean, std, slope, residual, middle = (
            each[:, 0] for each in estimate(piece.values.T, time, edges)
        )
        if self.changing == "mean":
            return {"mean": mean, "std": std}
        intercept = mean + slope * (time[0] - middle)
        return {"mean": mean, "std": residual, "intercept": intercept, "slope": slope}


@np.errstate(all="ignore")  # a piece may hold no row of a column, or a wild one
def estimate(values: Floats, time: Floats, edges: Ints) -> Estimates:
    """Least squares in each piece of `values`, which hold a column a row."""
    sizes, seen = np.diff(edges), ~np.isnan(values)

    def total(terms: Floats) -> Floats:
        return np.add.reduceat(terms, edges[:-1], axis=1, dtype=np.float64)

    def centred(terms: Floats) -> tuple[Floats, Floats]:
        # Taking a value of the piece off first is exact for a large offset.
        offset = np.fmax.reduceat(np.where(seen, terms, np.nan), edges[:-1], axis=1)
        offset = np.where(np.abs(offset) < 1e100, offset, 0.0)
        rest = np.where(seen, terms - np.repeat(offset, sizes, axis=1), 0.0)
        mean = total(rest) / count
        return offset + mean, np.where(seen, rest - np.repeat(mean, sizes, axis=1), 0.0)

    count = total(seen)
    (mean, y), (middle, t) = centred(values), centred(time)
    slope = np.where(count > 0, total(t * y) / np.maximum(total(t * t), 1e-300), np.nan)
    left = total((y - np.repeat(slope, sizes, axis=1) * t) ** 2)
    std = np.sqrt(total(y * y) / np.where(count > 1, count - 1, np.nan))
    residual = np.sqrt(left / np.where(count > 2, count - 2, np.nan))
    return Estimates(mean, std, slope, residual, middle)


class Summary:
    """The fit in the data's unit, a column a row."""

    def __init__(self, findings: Findings, time: Floats) -> None:
        self.findings, self.time = findings, time
        self.levels = np.empty_like(findings.levels)
        self.seasonal: Floats | None = None
        self._adjusted = []
        for j, each in enumerate(findings.parts):
            adjusted, self.levels[j] = each.values, each.in_data(findings.levels[j])
            if each.season:
                if self.seasonal is None:
                    self.seasonal = np.zeros_like(self.levels)
                whole = each.in_data(findings.levels[j], each.seasonal)
                self.seasonal[j] = whole - self.levels[j]
                scaled = to_scale(each.scale, adjusted) - each.seasonal
                adjusted = from_scale(each.scale, scaled)
            if each.scale["name"] != "values" and not any(
                findings.backgrounds[j].shape
            ):
                # The way back from a scale leads to a median, and users expect a mean.
                means = estimate(adjusted[None], time, findings.edges).mean[0]
                self.levels[j] = np.repeat(means, np.diff(findings.edges))
            self._adjusted.append(adjusted)

    @np.errstate(all="ignore")
    def sides(self, changes: list[Change], lines: bool) -> Sides:
        """What each change is from and to, given its neighbours among `changes`."""
        shape = len(changes), len(self.levels)
        if not changes:
            return Sides(*np.empty((4, *shape)))
        edges, adjusted = edges_of(changes, len(self.time)), np.array(self._adjusted)
        pieces, places = estimate(adjusted, self.time, edges), edges[1:-1]
        self._rename_shifts_of_spread(changes, pieces, np.diff(edges))
        kinds = np.array([change.kind for change in changes])
        before, after = pieces.mean[:, :-1].copy(), pieces.mean[:, 1:].copy()
        tested = np.array([change.p_value == change.p_value for change in changes])
        for j, background in enumerate(self.findings.backgrounds):
            if any(background.shape):  # means would hold the slope or the drift too
                last = self._last_level(j, places)
                before[j, tested], after[j, tested] = (
                    last[tested],
                    self.levels[j, places[tested]],
                )

        def take(kind: str, estimates: Floats) -> None:
            chosen = kinds == kind
            before[:, chosen] = estimates[:, :-1][:, chosen]
            after[:, chosen] = estimates[:, 1:][:, chosen]

        take("trend", pieces.slope)
        if "spread" in kinds:
            spreads = pieces.residual if lines else pieces.std
            drifts = np.array([each.drifts for each in self.findings.backgrounds])
            for j in np.flatnonzero(drifts).tolist():
                noise = self._noise_in_data(j)
                spreads[j] = estimate(noise[None], self.time, edges).std[0]
            take("spread", spreads)
        for k in np.flatnonzero(kinds == "season"):
            before[:, k], after[:, k] = map(
                self._season_size, (places[k] - 1, places[k])
            )
        bends = kinds == "trend"
        spans = self.time[edges[2:] - 1] - self.time[places]
        shift = (after - before) * np.where(bends, spans, 1.0)
        base = np.where(bends, self.levels[:, places], before)
        return Sides(before.T, after.T, shift.T, np.abs(base).T)

    def trend(self, j: int) -> float:
        """How far a column's slope has moved it over the record, jumps apart."""
        varies = self.findings.parts[j].column.n_free > 0
        if not (varies and self.findings.backgrounds[j].sloped):
            return 0.0
        edges, level = self.findings.edges, self.levels[j]
        rise = float((level[edges[1:] - 1] - level[edges[:-1]]).sum())
        if self.findings.backgrounds[j].drifts:
            # A drift's two ends differ too; a trend makes half of the level's variance.
            correlation = standardize(level) @ standardize(self.time) / len(level)
            return rise if correlation * np.sign(rise) > 0.5**0.5 else 0.0
        return rise

    def _last_level(self, j: int, places: Ints) -> Floats:
        """Where the level would have been without each change."""
        level, time, last = self.levels[j], self.time, places - 1
        if self.findings.backgrounds[j].walk:
            return level[last]
        earlier = np.maximum(last - 1, 0)
        slope = (level[last] - level[earlier]) / (time[last] - time[earlier] + 1e-300)
        return level[last] + slope * (time[places] - time[last])

    def _noise_in_data(self, j: int) -> Floats:
        level, each = self.findings.levels[j], self.findings.parts[j]
        return each.in_data(level + self.findings.noise[j]) - self.levels[j]

    def _season_size(self, row: int) -> list[float]:
        """From trough to peak."""
        sizes = []
        for each, level in zip(self.findings.parts, self.findings.levels, strict=True):
            swing = 0.0 if each.amplitude is None else each.amplitude.swing_at(row)
            sizes.append(float(np.ptp(each.in_data(level[row], swing))))
        return sizes

    def _rename_shifts_of_spread(
        self, changes: list[Change], pieces: Estimates, sizes: Ints
    ) -> None:
        """On a curved scale more noise lowers the level, though the mean stays."""
        for k, change in enumerate(changes):
            j = int(change.moved.argmax())
            curved = self.findings.parts[j].scale["name"] != "values"
            if (
                curved
                and change.kind == "level"
                and not any(self.findings.backgrounds[j].shape)
            ):
                means, stds = pieces.mean[j, k : k + 2], pieces.std[j, k : k + 2]
                error = np.sqrt((stds**2 / sizes[k : k + 2]).sum())
                if np.ptp(means) < 2 * error and np.ptp(means) < np.ptp(stds) / 2:
                    change.kind = "spread"


def matters(
    changes: list[Change], sides: Sides, min_shift: Any, direction: str
) -> Bools:
    """Which changes move some column far enough, and the right way."""
    if not changes:
        return np.empty(0, dtype=np.bool_)
    least = min_shift or 0.0
    if isinstance(min_shift, str):
        least = share_of(min_shift) * sides.base
    sign = {"up": 1, "down": -1}.get(direction)
    shift = np.abs(sides.shift) if sign is None else sign * sides.shift
    moved = np.array([change.moved for change in changes])
    return np.asarray((moved & (shift >= least) & (shift > 0)).any(axis=1))


def share_of(percentage: str) -> float:
    try:
        share = float(percentage.strip().removesuffix("%")) / 100
    except ValueError:
        share = -1.0
    if not (percentage.strip().endswith("%") and 0 <= share < np.inf):
        raise ValueError(
            "min_shift must be a size in the data's unit, such as 2.5, or a "
            f"percentage, such as '5%', got {percentage!r}."
        )
    return share
