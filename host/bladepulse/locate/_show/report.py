"""A diagnosis as text for the terminal, and as a page for the repair team."""

from pathlib import Path

from bladepulse.locate._places import Damage, metres
from bladepulse.locate._results import Diagnosis


def _between(interval_m: tuple[float, float]) -> str:
    return f"{metres(interval_m[0]).removesuffix(' m')} to {metres(interval_m[1])}"


def _chance(probability: float | None) -> str:
    if probability is None:
        return ""
    if probability < 0.01:
        return "under 1%"
    return f"{probability:.0%}" if probability < 0.99 else "over 99%"


def _severity(damage: Damage) -> str:
    """A short zone and a crack fit the same modes, so both readings are given where both are possible."""
    readings = (
        [] if damage.crack_depth is None else [f"a crack through {damage.crack_depth:.0%} of the section"]
    )
    longest_m = damage.extent_interval_m[1] if damage.extent_interval_m else 0
    if damage.stiffness_loss is not None and damage.extent_m:
        loss = f"{damage.stiffness_loss:.0%} of the {damage.direction} stiffness lost"
        readings.append(f"{loss} over {metres(damage.extent_m)}")
    elif damage.flexibility_m is not None and longest_m:
        least = damage.flexibility_m / (damage.flexibility_m + longest_m)
        loss = f"{least:.0%} or more of the {damage.direction} stiffness lost"
        readings.append(f"{loss} over {metres(longest_m)} or less")
    elif damage.flexibility_m is not None and not readings:
        readings.append(f"a hinge as flexible as {metres(damage.flexibility_m)} of the blade")
    elif damage.extent_m and damage.added_loss_factor is None:
        readings.append(f"{metres(damage.extent_m)} long")
    parts = [", or ".join(readings)] if readings else []
    if damage.added_loss_factor is not None and damage.extent_m:
        parts.append(
            f"loss factor up by {damage.added_loss_factor:.2g} if it is {metres(damage.extent_m)} long"
        )
    return "; ".join(parts)


def _place_rows(diagnosis: Diagnosis) -> list[tuple[str, str, str, str, str]]:
    rows = []
    for number, damage in enumerate(diagnosis.damage, 1):
        for place in (damage, *damage.rivals):
            name, size = (str(number), _severity(damage)) if place is damage else ("or", "")
            rows.append(
                (name, metres(place.span_m), _between(place.interval_m), _chance(place.probability), size)
            )
    return rows


def as_text(diagnosis: Diagnosis) -> str:
    lines = [diagnosis.summary]
    for name, span, interval, chance, size in _place_rows(diagnosis):
        lines.append(
            f"{name:>4}  {span} from the root: search {interval}" + f" (probability {chance})" * bool(chance)
        )
        lines += [f"      {size}"] * bool(size)
    if causes := [f"{c.cause} {_chance(c.probability)}" for c in diagnosis.causes if c.probability >= 0.01]:
        lines.append(f"Causes: {', '.join(causes)}.")
    lines += [f"Note: {note}" for note in diagnosis.notes]
    others = {name: found.summary for name, found in diagnosis.methods.items() if name != diagnosis.method}
    if others:
        lines += ["", f"That is by {diagnosis.method}. For comparison, each other method alone:"]
        lines += [f"  {name:<15} {summary}" for name, summary in others.items()]
    return "\n".join(lines)


def write_report(diagnosis: Diagnosis, path: str | Path) -> None:
    """Write one self-contained HTML page."""
    from bladepulse._report import Report  # Matplotlib takes longer to load than the fit takes to run
    from bladepulse.locate._show import figures

    report = Report("Damage location")
    report.paragraph(diagnosis.summary)
    if diagnosis.damage:
        report.table(("Damage", "From the root", "Search", "Probability", "Size"), _place_rows(diagnosis))
    if diagnosis.causes:
        causes = [(cause.cause, _chance(cause.probability), cause.summary) for cause in diagnosis.causes]
        report.table(("Cause", "Probability", "If so"), causes)
    for note in diagnosis.notes:
        report.paragraph(f"Note: {note}")
    for heading, figure, caption in figures.of(diagnosis):
        report.heading(heading)
        report.figure(figure, caption)
    report.heading("Every method")
    report.paragraph(
        f"The answer above is by {diagnosis.method}. "
        "A method with no verdict points somewhere on a healthy blade too."
    )
    verdicts = {True: "changed", False: "unchanged", None: "none"}
    rows = [(name, verdicts[found.detected], found.summary) for name, found in diagnosis.methods.items()]
    rows += [(name, "not run", reason) for name, reason in diagnosis.skipped.items()]
    report.table(("Method", "Verdict", "Finding"), rows)
    report.write(Path(path))
