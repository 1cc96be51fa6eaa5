"""The story of an InterventionEffect."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core._pipelines import times_in, unwrap
from ..effect._intervention import InterventionEffect
from ..io._messages import counted
from ..plot._effect import EffectDisplay
from ._calendar import Calendar
from ._charts import Chart
from ._story import Story
from ._words import MOST_NAMED, joined, numbers, sentence, subjects


class _Display(EffectDisplay):
    """The picture, and its upper panel for a page."""

    charts: list[Chart]


def effect_story(fitted: Any, X: Any = None, level: float = 0.95) -> Story:
    wrapped = unwrap(fitted, InterventionEffect, "report")
    model = wrapped.estimator
    table, display = model.effect(level), _Display._of(model, level)
    index = times_in(X) if wrapped.steps else None
    if index is None or len(index) != len(model._observed):
        index = model._observed.index
    shown = index[model.stop_ - len(display.counterfactual) : model.stop_]
    display.counterfactual = display.counterfactual.set_axis(shown)
    when, (name,) = (
        Calendar(index),
        subjects([model._observed.name], bool(wrapped.steps)),
    )
    display.charts = [_chart(display, name, level)]
    told = [*_findings(model, name, when, level), *_grounds(model, when, level)]
    title, listed = f"The effect of the action on {name}", table.rename_axis("effect")
    story = Story(title, "InterventionEffect", told, table, display, when)
    return replace(story, listed=listed.reset_index())


def _findings(model: Any, name: str, when: Calendar, level: float) -> list[str]:
    effect, rows = model.effect(level), model._observed.iloc[model.start_ : model.stop_]
    first, last = when.index[model.start_], when.index[model.stop_ - 1]
    period = f"{'in' if when.counts_rows else 'from'} {when.span(first, last)}"
    period = when.at(first) if len(rows) == 1 else period
    observed, expected = numbers(rows.mean(), rows.mean() - effect.iloc[0, 0])
    mean, total = (numbers(*effect.loc[row]) for row in ("mean", "total"))
    sizes = f"{mean[0]} a row ({100 * level:g} % interval {mean[1]} to {mean[2]})"
    if np.isfinite(shares := 100 * effect.loc["relative"]).all():
        digits = int(np.ptp(shares) < 10) + int(np.ptp(shares) < 1)
        share, lower, upper = (f"{each:+z,.{digits}f} %" for each in shares)
        sizes += f", or {share} ({lower} to {upper})"
    p_value = f"p = {model.p_value_:.2g}" if model.p_value_ >= 1e-4 else "p < 0.0001"
    verdict = f"{name} shows no clear effect of the action"
    if model.p_value_ < 1 - level:
        side = "higher" if effect.iloc[0, 0] > 0 else "lower"
        verdict = f"{name} was {side} than expected without the action"
    told = [
        sentence(f"{verdict} ({p_value})"),
        sentence(f"{period} it averaged {observed}, against an expected {expected}"),
        f"The effect is {sizes}.",
    ]
    if rows.count() > 1:
        which = " that have a value" * rows.hasnans
        told.append(
            f"Over the {rows.count():,} rows{which}, that adds up to {total[0]} "
            f"({total[1]} to {total[2]})."
        )
    return told


def _grounds(model: Any, when: Calendar, level: float) -> list[str]:
    """What the forecast allows for, and how it fared at the placebo dates."""
    holidays, covariates = model._regressors.holidays, model._regressors.covariates
    labels = covariates.labels if covariates else ()
    allowed = [when.season(period) for period in model.periods_]
    allowed += ["holidays"] * (holidays is not None)
    many = len(labels) > 2 * MOST_NAMED
    allowed += [f"{len(labels):,} covariates"] if many else subjects(labels)
    told = [
        f"The forecast is from the {model.start_:,} rows before the action"
        + f", and allows for {joined(allowed)}" * bool(allowed)
        + "."
    ]
    if count := model._gaps[model.start_ : model.stop_].sum():
        told.append(
            f"In {counted(count, 'judged row')} a covariate is missing or new, which "
            "the intervals do not allow for."
        )
    last = model.counterfactual(0.999).iloc[: model.start_].dropna().iloc[-1]
    if not last["lower"] <= last["observed"] <= last["upper"]:
        told.append(
            "The last row before the action is far from its own forecast. If the "
            "series had already changed by then, the effect is misjudged."
        )
    placebos = model.placebos_
    if placebos.empty:
        told.append("Those are too few to check the intervals on placebo dates.")
    else:
        held = (placebos["p_value"] >= 1 - level).sum()
        length = placebos["stop"][0] - placebos["start"][0]
        shorter = f", over only {counted(length, 'row')} each"
        told.append(
            f"At {counted(len(placebos), 'placebo date')} before the action"
            f"{shorter * bool(length < model.stop_ - model.start_)}, the model's "
            f"interval held the truth {counted(held, 'time')}."
        )
        if model.widening_ >= 1.005:
            told.append(
                "Its errors there were on average larger than it claimed, so the "
                f"intervals above are widened by a factor of {model.widening_:.2f}."
            )
    return [
        *told,
        "Anything else that began at that time counts as the action's effect.",
    ]


def _chart(display: EffectDisplay, name: str, level: float) -> Chart:
    frame = display.counterfactual
    judged = np.where(np.arange(len(frame)) >= display.start, 1, np.nan)
    band = f"{100 * level:g} % band"
    lines = [
        ("data", "observed", frame["observed"].to_numpy()),
        ("thin", "without the action", frame["estimate"].to_numpy()),
        *(
            ("limit", band, frame[side].to_numpy() * judged)
            for side in ("lower", "upper")
        ),
    ]
    marks = [("change", "action", np.array([display.start]))]
    return Chart(name, Calendar(frame.index), lines, marks=marks)
