"""Modes and comparisons as rows of text, for the terminal and the report, and comparisons as JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

from bladepulse._structure.modes import Mode, ModeSet
from bladepulse.modal._compare.pairs import Change, Comparison

Rows = list[tuple[str, ...]]  # the header first


def _with_sd(value: float | None, sd: float | None, scale: float = 1.0, digits: int = 5) -> str:
    """The deviation to two digits, and the value to the same place."""
    if value is None:
        return "-"
    if not sd or not math.isfinite(sd):
        return f"{scale * value:#.{digits}g}"
    places = min(max(1 - math.floor(math.log10(scale * sd)), 0), 7)
    return f"{scale * value:.{places}f} ± {scale * sd:.{places}f}"


def mode_rows(modes: ModeSet) -> Rows:
    return [
        ("mode", "frequency (Hz)", "damping ratio (%)", "log decrement (%)"),
        *(
            (
                mode.label or str(number),
                _with_sd(mode.frequency_hz, mode.frequency_sd_hz),
                _with_sd(mode.damping_ratio, mode.damping_sd, 100, 3),
                _with_sd(mode.log_decrement, mode.log_decrement_sd, 100, 3),
            )
            for number, mode in enumerate(modes.modes, 1)
        ),
    ]


def _aligned(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def modes_to_text(modes: ModeSet) -> str:
    return _aligned(mode_rows(modes)) if modes.modes else "no modes found"


def _change_text(change: Change | None) -> str:
    if change is None:
        return "-"
    text = _with_sd(change.relative, change.sd, 100, 3)
    return ("" if text.startswith("-") else "+") + text + (" *" if change.significant else "")


def _named(modes: Sequence[Mode]) -> str:
    return ", ".join(f"{m.frequency_hz:.5g} Hz" + (f" ({m.label})" if m.label else "") for m in modes)


def comparison_to_text(comparison: Comparison) -> str:
    rows: Rows = [("mode", "baseline (Hz)", "current (Hz)", "frequency (%)", "damping (%)", "MAC")]
    rows += [
        (
            pair.baseline.label or pair.current.label or str(number),
            f"{pair.baseline.frequency_hz:#.5g}",
            f"{pair.current.frequency_hz:#.5g}",
            _change_text(pair.frequency),
            _change_text(pair.damping),
            "-" if pair.mac is None else f"{pair.mac:.4f}",
        )
        for number, pair in enumerate(comparison.pairs, 1)
    ]
    lines = [_aligned(rows) if comparison.pairs else "No modes pair."]
    if any(cell.endswith("*") for row in rows for cell in row):
        lines.append("* More than 3 standard deviations. Temperature alone can do that.")
    for side, modes in (("baseline", comparison.baseline_only), ("current set", comparison.current_only)):
        if modes:
            lines.append(f"Only in the {side}: {_named(modes)}")
    return "\n".join(lines)


def comparison_to_json(comparison: Comparison) -> str:
    def brief(mode: Mode) -> dict[str, Any]:
        return {"label": mode.label, "frequency_hz": mode.frequency_hz, "damping_ratio": mode.damping_ratio}

    def changed(change: Change | None) -> dict[str, Any] | None:
        if change is None:
            return None
        return {"relative": change.relative, "sd": change.sd, "significant": change.significant}

    pairs = [
        {
            "baseline": brief(pair.baseline),
            "current": brief(pair.current),
            "mac": pair.mac,
            "frequency_change": changed(pair.frequency),
            "damping_change": changed(pair.damping),
        }
        for pair in comparison.pairs
    ]
    alone = {name: list(map(brief, getattr(comparison, name))) for name in ("baseline_only", "current_only")}
    return json.dumps({"pairs": pairs, **alone}, indent=1)
