"""How a model's packs take turns in the hot loops: see `fracbif_kernels.team`."""

from fracbif.compiler.system import MapSystem
from fracbif.compiler.target import target
from fracbif_kernels.team import Formation

_MOST_MEMBERS = 16
_CACHED_DOUBLES = 1536  # 12 KiB: well within a first-level cache, even one that two threads share
_LONGEST_OVERLAPPED = 12  # dependent operations in a burst. A core looks no further ahead for other work.
_COSTLIEST_BURST = 400  # longer ones only take longer to compile
_REGISTERS_PER_STATE = 16  # with fewer, a step with functions spills so much that turns gain nothing
_FIT_TWICE = 6  # values that sixteen registers hold for two packs, with room to work. That gains 7%.
_CHEAP_STEP = 1.5  # its cost for each state, up to which the loads and stores of a turn rival it
_MOST_CARRIED, _MOST_HELD = 24, 48  # in 32 registers. A constant may as well be read from the cache
_IN_FLIGHT = 8  # operations, that keep a core busy


def _chains_in_registers(system: MapSystem, packs_per_state: int) -> int:
    """How many registers wide a pack of a cheap model is that needs no turns, or 0. That gains up to 40%."""
    carried = packs_per_state * system.size
    widest = min(_MOST_CARRIED // carried, _MOST_HELD // (carried + system.constant_count))
    chains = next((each for each in (8, 4, 2) if each <= widest), 0)
    busy = chains * packs_per_state * system.cost >= _IN_FLIGHT * system.chain_length
    return chains * (target().registers == 32 and system.cost <= _CHEAP_STEP * system.size and busy)


def formation_for(system: MapSystem, packs_per_state: int) -> Formation:
    if system.formation:
        return system.formation
    width = target().width
    if system.has_functions:
        # One exp is too long a chain to overlap with the next turn, so a pack holds several side by side.
        lanes = target().lanes(2 * system.size, system.constant_count, long_chains=True)
        has_room = _REGISTERS_PER_STATE * system.size <= target().registers
        return Formation(min(lanes, 4 * width), 4 if has_room else 1, 1)
    if chains := _chains_in_registers(system, packs_per_state):
        return Formation(chains * width, 1, 1)
    fitting = _CACHED_DOUBLES // (width * (2 * system.size + system.constant_count))
    burst = 3 if 3 * system.chain_length <= _LONGEST_OVERLAPPED else 1 if system.has_stages else 2
    members, burst = (
        max(1, min(_MOST_MEMBERS, fitting)),
        burst if burst * system.cost <= _COSTLIEST_BURST else 1,
    )
    held = packs_per_state * system.size + system.constant_count
    if held <= _FIT_TWICE and target().registers == 16 and not system.has_stages:
        return Formation(2 * width, members // 2, burst)
    return Formation(width, members, burst)
