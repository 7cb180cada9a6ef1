"""Whether a limit cycle attracts, by the argument principle.

With memory a cycle has no finite matrix of multipliers. A disturbance μⁿ q[n] exists where the determinant
of the limit equations vanishes, so the turns that this determinant makes as μ follows the unit circle
count the disturbances that grow. By symmetry, the arc from 1 to exp(iπ/period) is enough.
"""

from functools import reduce
from math import inf, log, pi

from fracbif_kernels import maths
from fracbif_kernels.masking import Local
from fracbif_kernels.memory.limit.equations import Equations
from fracbif_kernels.pack import Mask, Pack, floor, minimum, where
from fracbif_kernels.tracing import Variable, Variables, as_long_as

ARCS = 6  # no stride is longer than this part of the arc
FIRST, SHORTEST = 0.02, 1e-15  # strides in the angle's logarithm. The second is rounding
MOST_STRIDES = 2000.0  # far more than the passage of every zero that doubles can tell from the circle takes


def _change(new: list[Pack], old: list[Pack]) -> tuple[Pack, Pack]:
    """The turn between two logarithms, and the square of their distance."""
    turn = new[1] - old[1]
    turn -= 2 * pi * floor(turn * (0.5 / pi) + 0.5)
    return turn, turn * turn + (new[0] - old[0]) * (new[0] - old[0])


def growing_modes(equations: Equations, wanted: Mask, held: Pack, largest_change: float) -> Pack:
    """How many disturbances grow, or −1 where one is too near to neutral to tell.

    Each lane looks at angle 0, and then strides from the arc's other end towards it.
    """
    arc = pi / equations.period.as_pack()
    # The symbol goes as angle^α, so near angle 0 a stride may go to where that has fallen by half.
    descent = log(2) / reduce(minimum, equations.columns.load(equations.rows.order))
    going, looked, counted = Local(wanted), Variable(0.0), Variable(-1.0)
    here, stride, turned = Variable(maths.log(arc)), Variable(0.0), Variable(0.0)
    at_zero, at_here = Variables([0.0, 0.0]), Variables([0.0, 0.0])
    with as_long_as(going.get):
        striding, there = looked.get() > 1.0, here.get() - stride.get()
        matrix = equations.disturbance_matrix(where(looked.get() > 0.0, there, -inf), held)
        value = matrix.log_determinant(going.get())
        at_zero.set(
            [where(looked.get() > 0.0, old, new) for old, new in zip(at_zero.get(), value, strict=True)]
        )
        turn, change = _change(at_here.get(), value)
        taken = ~striding | (change <= largest_change**2)
        turned.set(turned.get() + where(striding & taken, turn, 0.0))
        here.set(where(taken, there, here.get()))
        at_here.set([where(taken, new, old) for old, new in zip(at_here.get(), value, strict=True)])

        # A pair of zeros could hide a whole turn in one stride, but the change grows on the way to them. So
        # strides begin short, and the last one needs a pace that would hold all the way to angle 0.
        part = arc / (ARCS * maths.exp(here.get()))
        pace = largest_change * minimum(stride.get() / descent, 1.0)
        smooth = striding & (change <= pace * pace) & (part >= 1.0)
        longer = where(striding, stride.get() * where(change < largest_change**2 / 4, 2.0, 1.0), FIRST)
        longer = minimum(longer, where(part < 1.0, part, descent))
        stride.set(where(looked.get() > 0.0, where(taken, longer, stride.get() * 0.5), 0.0))
        turn, change = _change(at_here.get(), at_zero.get())
        arrived = going.get() & smooth & (change <= largest_change**2)
        total = turned.get() + turn
        counted.set(where(arrived & (total < 1.0), floor(0.5 - total / pi), counted.get()))
        looked.set(looked.get() + 1.0)
        stuck = (striding & (stride.get() < SHORTEST)) | (looked.get() > MOST_STRIDES) | ~value[0].is_finite()
        going.overwrite(going.get() & ~arrived & ~stuck)
    return counted.get()
