"""`plan decision`: what damage will be found, and how soon."""

import math
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, get_args

import numpy as np

from bladepulse.plan._answers.answer import COLOURS, Answer, duration, figures, paragraph, per_cent, table
from bladepulse.plan._decision import (
    DAMAGE_SIZES,
    Decision,
    Design,
    Weather,
    design_decision,
    roc_curve,
    sequential_delay_days,
)
from bladepulse.plan._noise import Noise
from bladepulse_gateway.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGER_CHANGES = (0.01, 0.02, 0.05)
_CURVES = ("sequential in weather, half found", "without temperature", "with stable nodes")
_TRUSTED_RECORD_DAYS = 7


@dataclass(frozen=True)
class _Delays:
    """Of the sequential detector; None where a change is out of its reach."""

    median_days: float | None
    median_days_without_temperature: float | None
    median_days_with_stable_nodes: float | None


@dataclass(frozen=True)
class DecisionQuestion:
    change: float
    mean_uj: float
    sigma_uj: float
    false_alarm: float
    detection: float
    false_alarm_years: float
    quantum_uj: float
    # Over days. The detector learns the seasons, so they are no noise to it as they are to the rule.
    daily_sigma_uj: float

    def design(self, change: float, days: float | None = None) -> Decision:
        return design_decision(
            change,
            self.mean_uj,
            self.sigma_uj,
            false_alarm=self.false_alarm,
            detection=self.detection,
            days=days,
        )

    def sequential_days(self, change: float, weather: Weather) -> float | None:
        days = sequential_delay_days(
            change,
            self.mean_uj,
            self.daily_sigma_uj,
            false_alarm_years=self.false_alarm_years,
            quantum_uj=self.quantum_uj,
            weather=weather,
        )
        return days if math.isfinite(days) else None

    def delays(self, change: float) -> _Delays:
        return _Delays(*(self.sequential_days(change, weather) for weather in get_args(Weather)))


@dataclass(frozen=True)
class _Size:
    name: str | None
    change: float
    published_days: float
    exact_days: float
    sequential_median_days: float | None
    sequential_median_days_without_temperature: float | None
    sequential_median_days_with_stable_nodes: float | None


def parse_change(text: str) -> float:
    text = text.strip().lower()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else DAMAGE_SIZES.get(text) or float(text)
    except ValueError:
        raise InputError(
            f"--change {text!r} is not a size of damage. Give a number, or one of {', '.join(DAMAGE_SIZES)}."
        ) from None


def answer_decision(
    question: DecisionQuestion, days: float | None, noise: Noise | None, notes: list[str]
) -> Answer:
    decision = question.design(question.change, days)
    delays = question.delays(question.change)
    named = sorted(DAMAGE_SIZES.items(), key=lambda size: size[1])
    sizes = [_size(question, *size) for size in [*named, *((None, change) for change in _LARGER_CHANGES)]]
    data = vars(question) | vars(decision)
    data["sequential"] = delays
    data["record"] = noise
    data["notes"] = notes
    data["damage_sizes"] = sizes
    data["roc"] = roc_curve(question.change, question.mean_uj, question.sigma_uj, decision.exact.days)
    text = [
        *map(paragraph, notes),
        *([paragraph(_about_record(noise, question.daily_sigma_uj))] if noise else []),
        paragraph(
            f"To find a {per_cent(question.change)} rise in one blade's harvest, with a mean of "
            f"{figures(question.mean_uj)} µJ and noise of {figures(question.sigma_uj)} µJ per 20 Hz step:"
        ),
        table(
            ["residual rule", "decision time", "threshold", "false alarm", "detection", "undetermined"],
            [
                [
                    "asked for",
                    "",
                    "",
                    per_cent(question.false_alarm),
                    "" if days else per_cent(question.detection),
                    "",
                ],
                _row("published", decision.published),
                _row("exact", decision.exact),
            ],
        ),
        paragraph(
            "These are the probabilities that each design really has, per decision. The published formulas "
            "take the three residuals as independent; the exact design allows for their summing to zero. "
            "Both assume a perfectly known baseline, steady noise, no weather, and many pulses in each "
            "decision."
        ),
        paragraph(_about_sequential(delays, question)),
        table(
            [
                "damage",
                "change",
                "published",
                "exact",
                "sequential: in weather",
                "no temperature",
                "stable nodes",
            ],
            [_size_row(size) for size in sizes],
        ),
    ]
    return Answer(data, text, lambda figure: _draw(figure, question, decision))


def _size(question: DecisionQuestion, name: str | None, change: float) -> _Size:
    decision = question.design(change)
    return _Size(
        name, change, decision.published.days, decision.exact.days, *astuple(question.delays(change))
    )


def _size_row(size: _Size) -> list[str]:
    times = astuple(size)[2:]
    return [
        size.name or "",
        per_cent(size.change),
        *(duration(86400 * days) if days else "out of reach" for days in times),
    ]


def _row(name: str, design: Design) -> list[str]:
    chances = map(per_cent, (design.false_alarm, design.detection, design.undetermined))
    return [name, duration(86400 * design.days), f"{figures(design.threshold_uj)} µJ", *chances]


def _about_sequential(delays: _Delays, question: DecisionQuestion) -> str:
    def within(days: float | None) -> str:
        return f"within {duration(86400 * days)}" if days else "not within a year"

    finds = (
        f"finds half of such damage {within(delays.median_days)} in weather if the temperature is known, "
        f"{within(delays.median_days_without_temperature)} if it is not"
        if delays.median_days
        else "cannot tell so small a change of harvest from weather and ageing"
    )
    stable = (
        f"With nodes measured to be stable, and no ice, it takes {duration(86400 * days)}."
        if (days := delays.median_days_with_stable_nodes)
        else "Even with stable nodes it is lost in the error of the baseline that the detector learns."
    )
    return (
        f"The sequential detector, which the gateway runs by default, {finds}. {stable} That is for damage "
        f"in its second year, at one false alarm in {question.false_alarm_years:g} years, and by harvest "
        "alone: nodes that send their blade's frequency find far smaller damage. The weather is an assumed "
        "one, with frost in winter."
    )


def _about_record(noise: Noise, daily_sigma_uj: float) -> str:
    low, high = map(figures, noise.sigma_interval_uj)
    text = (
        f"The record covers {duration(86400 * noise.days)}. Its mean is {figures(noise.mean_uj)} µJ a step, "
        f"and its noise {figures(noise.sigma_uj)} µJ (95 % interval {low} to {high}); times grow with the "
        "noise squared."
    )
    if daily_sigma_uj != noise.sigma_uj:
        text += f" The sequential detector meets the noise of single days, {figures(daily_sigma_uj)} µJ."
    if noise.days < _TRUSTED_RECORD_DAYS:
        text += " So short a record misses the weather, and what follows may be far too hopeful. Use a month."
    return text


def _draw(figure: "Figure", question: DecisionQuestion, decision: Decision) -> None:
    left, right = figure.subplots(1, 2)
    _draw_roc(left, question, decision)
    changes = np.geomspace(min(0.0005, question.change), max(0.05, question.change), 25)
    designs = [question.design(change) for change in changes]
    wanted = per_cent(question.detection)
    right.loglog(
        100 * changes, [d.published.days for d in designs], "--", color=COLOURS[1], label="published"
    )
    right.loglog(
        100 * changes, [d.exact.days for d in designs], color=COLOURS[0], label=f"exact, {wanted} found"
    )
    for weather, dash, label in zip(get_args(Weather), ("-", "-.", ":"), _CURVES, strict=True):
        delays = [question.sequential_days(change, weather) or math.nan for change in changes]
        right.loglog(100 * changes, delays, dash, color=COLOURS[2], label=label)
    right.axvline(100 * question.change, color="grey", linewidth=1)
    right.set(title="Time against damage size", xlabel="change of harvest (%)", ylabel="days")


def _draw_roc(axes: "Axes", question: DecisionQuestion, decision: Decision) -> None:
    for colour, scale in zip(COLOURS, (2, 1, 0.5, 0.25), strict=True):
        days = scale * decision.exact.days
        roc = roc_curve(question.change, question.mean_uj, question.sigma_uj, days)
        axes.plot(100 * roc.false_alarm, 100 * roc.detection, color=colour, label=duration(86400 * days))
        axes.plot(100 * roc.published_false_alarm, 100 * roc.published_detection, ":", color=colour)
    axes.plot([], [], ":", color="black", label="as the thesis states them")
    exact = decision.exact
    axes.plot(100 * exact.false_alarm, 100 * exact.detection, "ko", label="exact design")
    axes.set(xscale="log", xlim=(0.01, 50), ylim=(0, 102), xlabel="false alarms (% of decisions)")
    axes.set(ylabel="right blade blamed (%)", title=f"ROC curves for a change of {per_cent(question.change)}")
