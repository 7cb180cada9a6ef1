"""The summary of a result in words, for `sweep` and `info`."""

from fracbif.results.header import Header
from fracbif.results.summary import Summary

_MUCH_UNDECIDED = 0.02
_MOSTLY_DIVERGED = 0.5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share(count: int, total: int) -> str:
    """A percentage that says 0 or 100 only when it is exact."""
    text = f"{count / total:.1%}"
    if 0 < count < total:
        return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text)
    return text


def speed(computed: int, seconds: float) -> str:
    if not computed:
        return "Every point was already finished: nothing to compute."
    rate = computed / seconds
    shown = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
    return f"{counted(computed, 'point')} in {seconds:.2f} s: {shown} points per second"


def findings(summary: Summary) -> list[str]:
    total = summary.points
    width = len(f"{total:,}")
    lines = [
        f"  {name:<14}{share(count, total):>7}  {count:>{width},}"
        for name, count in summary.regimes.items()
        if count
    ]
    for reason, count in summary.invalid_reasons.items():
        lines.append(f"Invalid at {counted(count, 'point')}: {reason.rstrip('.')}.")
    negative = {state: count for state, count in (summary.below_zero or {}).items() if count}
    for state, count in negative.items():
        lines.append(
            f"{state} goes below zero on the attractor at {share(count, total)} of the points ({count:,}), "
            "where a negative value makes no sense."
        )
    if summary.below_zero and not negative:
        lines.append(f"No attractor has {' or '.join(summary.below_zero)} below zero.")
    if summary.attractors is not None:
        lines.append(f"{counted(summary.attractors, 'distinct attractor')}.")
    return lines


def advice(summary: Summary, header: Header) -> list[str]:
    settings, regimes = header.settings, summary.regimes
    run = summary.points - regimes["pending"] - regimes["invalid"]
    lines = []
    varies_states = any(name in header.model.states for name in header.axes)
    if regimes["diverged"] > _MOSTLY_DIVERGED * run and settings["start"] == "initial" and not varies_states:
        lines.append(
            "Most orbits diverged. They may start too far from any attractor: try --start equilibrium."
        )
    if regimes["undecided"] > _MUCH_UNDECIDED * run:
        budget = (
            f"--transient {10 * max(settings['transient'], 500)} --steps {10 * max(settings['steps'], 500)}"
        )
        lines.append(
            f"{share(regimes['undecided'], run)} of the orbits are undecided. Try a larger budget: {budget}."
        )
    return lines
