"""Ranges in the notations of MATLAB and NumPy, which are valid here but mean something else."""

import math

from fracbif.expressions import limits

# Fewer points make an unusual axis, and so many an unusual last value of a list.
_USUAL_POINTS = 20


def _steps(start: float, step: float, stop: float) -> tuple[int, bool]:
    """How many whole steps fit, if that makes an axis, and whether they end at `stop`."""
    steps = (stop - start) / step if step else 0.0
    if not 2 <= steps < limits.AXIS_POINTS:
        return 0, False
    whole = math.floor(steps + 1e-6)
    return whole, steps - whole < 1e-6


def matlab_advice(start: float, step: float, stop: float) -> str:
    steps, lands = _steps(start, step, stop)
    meant = f"{start:.12g}:{stop if lands else start + steps * step:.12g}:{steps + 1}"
    return f"If you meant MATLAB's LOW:STEP:HIGH, write {meant}." if steps else ""


def looks_like_matlab(low: float, high: float, count: float) -> bool:
    """Whether `high` is a fine step from `low` to `count`, and the range as it stands an odd one."""
    steps, lands = _steps(low, high, count)
    if steps < 10 or low == -high:
        return False
    if 0 < 2 * high <= low:  # few ranges run downwards
        return (count <= 10 and (lands or high <= 0.1)) or (lands and 10 * high <= low)
    if lands:
        return count <= _USUAL_POINTS and steps >= 4 * count and abs(high) <= 0.25
    return count <= 5 and abs(high) < 0.1 and float(f"{high:.0e}") == high  # a step of one digit


def triple_advice(first: float, second: float, third: float, *, as_arguments: bool) -> str:
    """For three values that look like those of linspace or arange, as they do the more in parentheses."""
    size = max(abs(first), abs(second))
    is_count = third.is_integer() and third >= _USUAL_POINTS and third > (5 if as_arguments else 10) * size
    is_geometric = math.isclose(first * third, second * second)
    if is_count and first != second and not is_geometric and third <= limits.AXIS_POINTS:
        return f'For {third:.0f} points write "{first:.12g}:{second:.12g}:{third:.0f}".'
    steps, lands = _steps(first, third, second)
    if as_arguments and lands and steps >= 10:
        return f'For steps of {third:g} write "{first:.12g}:{second:.12g}:{steps + 1}".'
    return ""
