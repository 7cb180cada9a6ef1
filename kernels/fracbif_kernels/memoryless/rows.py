"""What the bank holds for a memoryless map."""

from fracbif_kernels.bank import Layout
from fracbif_kernels.system import System

SEGMENTS = 8  # the measured steps are cut into these, and their scatter gives the exponent's error

# In units of each state's scale. A chaotic orbit comes back this near in about one scan of a hundred.
NEAR_RETURN = 3e-6

LOST, DIVERGED = 1.0, 2.0  # the tangent left the range of a double, or the state did

# The cycle kernels are compiled once for all models, so these rows come first and in this order.
POINT, GAP, LAG, STATE = range(4)


class Rows(Layout):
    def __init__(self, system: System) -> None:
        n = system.size
        self.point = self.row()  # which of the tile's points this is
        self.gap = self.row()  # squared distance of the nearest return, in units of `scale`
        self.lag = self.row()  # steps to that return
        self.state = self.rows(n)
        self.scale = self.rows(n)  # each state's size at the last two scans
        self.modulus = self.rows(n)  # 0 for a state that is no angle
        self.constants = self.rows(system.constant_count)
        self.last_size = self.rows(n)
        self.mark = self.rows(n)  # a state shortly before the samples
        self.extremes = self.rows(2 * system.denominator_count)  # see `underflow`
        self.lowest = slice(self.extremes.start, self.extremes.start + system.denominator_count)
        self.before_tangent = self.height  # later rows are unused in the transient

        self.tangent = self.rows(n)
        self.weight = self.rows(n)  # of each state in the tangent's length
        self.relative = self.rows(n)  # 1 where a state is weighted by its size at each step instead
        self.doublings = self.row()  # taken out of the tangent so far
        self.log_length = self.row()
        self.mishap = self.row()  # 0, LOST or DIVERGED
        self.level = self.rows(2)  # the sum of log2(length) over each half of the run
        self.low = self.rows(2 * n)  # the box that each half visits
        self.high = self.rows(2 * n)
        self.log_lengths = self.rows(SEGMENTS + 1)
        self.last_lag = self.row()  # of the nearest return at the end of the run
        self.origin = self.rows(n)  # the state where measuring began

        # What `evidence.weigh` makes of all that. A flag is 0 or 1.
        self.growth = self.row()  # of the tangent over the measured steps, in e-folds
        self.trend = self.row()
        self.troughs = self.rows(n)  # flags for the states that boom and bust
        self.inflating = self.rows(n)  # flags for those whose own rise may explain much of that growth
        self.underflowing = self.row()  # a state falls so far that the tangent may have underflowed
        self.stretched = self.row()  # it grows beyond the run's error
        self.recurrent = self.row()  # the halves visit much the same box
        self.invading = self.row()  # it points at an absent state, so the orbit itself may be regular
        self.neutral = self.row()  # its growth is zero within the run's error
        self.circling = self.row()  # plainly on a torus
        self.closing_in = self.row()  # plainly on a spiral
        self.flags = slice(self.stretched, self.height)
