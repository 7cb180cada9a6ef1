"""States that count or switch, rather than respond: their steps pass on any small change as it is."""

from collections.abc import Sequence

from fracbif.model.derivative import directional
from fracbif.model.expression import ONE, ZERO, Expr, name


def _changes(states: Sequence[str], step: Sequence[Expr]) -> list[tuple[Expr, set[Expr]]]:
    """For each state, its own small change, and what each branch of its equation makes of all changes."""
    direction = {state: name(f"change of {state}") for state in states}
    found = []
    for state, change in zip(states, directional(step, direction), strict=True):
        branches, waiting = set(), {change}
        while waiting:
            branches |= waiting
            waiting = {arg for node in waiting if node.op == "where" for arg in node.args[1:]} - branches
        found.append((direction[state], {node for node in branches if node.op != "where"}))
    return found


def counters(states: Sequence[str], step: Sequence[Expr]) -> tuple[int, ...]:
    """Such as t + 1, mod(t + 1, 7), 1 − s and where(x > 1, 1, s)."""
    changes = enumerate(_changes(states, step))
    return tuple(index for index, (own, branches) in changes if branches <= {ZERO, own, -own, -ONE * own})


def clocks(states: Sequence[str], step: Sequence[Expr], angles: Sequence[int]) -> tuple[int, ...]:
    """The angles that advance at their own pace and drive other states."""
    alone = [index for index in angles if step[index].names.intersection(states) == {states[index]}]
    changes = _changes(states, step) if alone else []
    found = tuple(index for index in alone if changes[index][1] == {changes[index][0]})
    return found if len(found) < len(states) else ()
