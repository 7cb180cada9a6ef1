"""What a result holds, counted block by block."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from fracbif.errors import InputError
from fracbif.results.blocks import blocks
from fracbif.results.layout import LABELLED, REGIME_NAMES
from fracbif.results.negative import below_zero
from fracbif.results.opening import open_file
from fracbif.results.points import Resolver
from fracbif.results.result import Result, header_of
from fracbif_kernels.regime import Regime

_RESOLVE_POINTS = 65536


@dataclass(frozen=True)
class Summary:
    points: int
    regimes: dict[str, int]  # every regime, in the order of their codes
    invalid_reasons: dict[str, int]
    below_zero: dict[str, int] | None  # by nonnegative state; None without `range`
    attractors: int | None  # None until they are labelled
    finished: bool


def finished_points(result: Result) -> int:
    return sum(int(np.count_nonzero(block["regime"])) for _, block in blocks(result, ["regime"]))


def is_labelled(result: Result) -> bool:
    """False while the last pass of --measure attractor is still to come."""
    if "attractor" not in result or result.path is None:
        return True
    with open_file(result.path) as file:
        return bool(file[LABELLED][0])


def summarise(result: Result) -> Summary:
    header, labelled = header_of(result), is_labelled(result)
    counts = np.zeros(256, np.int64)
    reasons: Counter[str] = Counter()
    for first, block in blocks(result, ["regime"], 1 << 20):
        counts += np.bincount(block["regime"], minlength=len(counts))
        invalid = first + np.flatnonzero(block["regime"] == Regime.INVALID)
        # The file keeps no reasons, as they are quick to find again.
        for start in range(0, len(invalid), _RESOLVE_POINTS):
            points = Resolver(header).points(invalid[start : start + _RESOLVE_POINTS])
            wordings = ("the model cannot be started there", *points.reasons)
            reasons += Counter(dict(zip(wordings, np.bincount(points.invalid).tolist(), strict=False)))
    if counts[len(Regime) :].any():
        raise InputError(
            f'{result.path} is damaged ("regime" has unknown codes). Copy it again, or repeat the sweep.'
        )
    attractors = None
    if "attractor" in result and labelled:
        attractors = max(int(block["attractor"].max()) for _, block in blocks(result, ["attractor"]))
    return Summary(
        points=header.size,
        regimes=dict(zip(REGIME_NAMES, counts.tolist(), strict=False)),
        invalid_reasons=dict(reasons.most_common()),
        below_zero=_count_below_zero(result),
        attractors=attractors,
        finished=labelled and not counts[Regime.PENDING],
    )


def _count_below_zero(result: Result) -> dict[str, int] | None:
    model = result.model
    if "minimum" not in result:
        return None
    counts = np.zeros(len(model.states), np.int64)
    for _, block in blocks(result, ["minimum", "maximum"]) if model.nonnegative else ():
        counts += below_zero(block["minimum"], block["maximum"]).sum(axis=0)
    return {state: int(counts[model.states.index(state)]) for state in model.nonnegative}
