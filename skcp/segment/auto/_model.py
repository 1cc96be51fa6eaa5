"""What an `AutoSegmenter` found behind the changes."""

from dataclasses import dataclass
from typing import Any

from ..._core._common import public

_PIECES = {
    "level": "levels",
    "trend": "line pieces",
    "spread": "spreads",
    "season": "sizes of season",
}
_SCALES = {"log": "a logarithmic scale", "root": "a square-root scale"}


@public()
@dataclass(frozen=True)
class AutoModel:
    """What an `AutoSegmenter` chose. With several columns, what any of them has.

    Attributes
    ----------
    change : {"level", "trend", "spread", "season"}
        Whether the segments are levels or lines, or differ in their spread or their
        season alone.
    wandering : bool
        Whether drift makes most of the picture. Its main turns are then reported
        beside the tested changes, and `alpha` does not apply to them.
    autocorrelation : float
        The noise's lag-1 autocorrelation, at least 0; the largest over the columns.
    periods : tuple of float
        The seasons' periods in rows, or in typical steps of a time index.
    period_names : tuple of str
        For each period "day", "week" or "year" if it follows the calendar, or "".
    scale : {"values", "root", "log"}
        The scale on which the series was searched. Results are in the data's unit.
    drift : bool
        Whether the level wanders or curves between the changes.
    trend : float or tuple of float
        How far a steady trend has moved each column over the whole record, in the
        data's unit; 0 if there is none, or if it bends.
    trend_fits_as_well : bool
        Whether one straight line fits nearly as well as the one step that was found.
    covariates : tuple
        The columns that were allowed for.
    holidays : bool
        Whether holidays were allowed for.
    explained : float
        The share that these two explain of the variance about the level and the season;
        the mean over the columns.
    """

    change: str
    wandering: bool
    autocorrelation: float
    periods: tuple[float, ...] = ()
    period_names: tuple[str, ...] = ()
    scale: str = "values"
    drift: bool = False
    trend: float | tuple[float, ...] = 0.0
    trend_fits_as_well: bool = False
    covariates: tuple[Any, ...] = ()
    holidays: bool = False
    explained: float = 0.0

    @property
    def alpha_applies(self) -> bool:
        """Whether every change was tested, and so has a p-value."""
        return not self.wandering

    def __str__(self) -> str:
        noise = f"noise with lag-1 autocorrelation {self.autocorrelation:.2f}"
        if self.wandering:
            words = [f"{_PIECES[self.change]} through a smooth or wandering series"]
        elif self.drift:
            words = [f"{_PIECES[self.change]} on a slow drift, in {noise}"]
        else:
            words = [f"{_PIECES[self.change]} in stationary {noise}"]
        if self.periods:
            seasons = [
                f"a {name}" if name else f"{round(period, 2):g} rows"
                for period, name in zip(self.periods, self.period_names, strict=True)
            ]
            words.append(f"with a season of {' and one of '.join(seasons)}")
        if context := [*map(str, self.covariates), *["holidays"] * self.holidays]:
            words.append(f"given {', '.join(context)}")
        if self.scale != "values":
            words.append(f"on {_SCALES[self.scale]}")
        if self.trend and not isinstance(self.trend, tuple):
            verb = "rising" if self.trend > 0 else "falling"
            words.append(f"{verb} steadily by {abs(self.trend):.3g} in all")
        text = ", ".join(words)
        if self.trend_fits_as_well:
            text += "; a steady trend fits nearly as well"
        if self.wandering:
            text += "; alpha does not apply to its turns, which have no p-value"
        return text
