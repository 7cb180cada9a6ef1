"""A frame of tangents with memory, kept orthonormal in the present states."""

from functools import reduce

from fracbif_kernels import maths
from fracbif_kernels.bank import each_pack
from fracbif_kernels.memory.orbits import Orbits
from fracbif_kernels.memory.rows import System
from fracbif_kernels.pack import Pack, fma, sqrt
from fracbif_kernels.tracing import Index, Memory, when


def _orthonormalise(orbits: Orbits) -> None:
    """By Gram and Schmidt's method. Each of its steps applies to the histories too."""
    n, columns, removed = orbits.system.size, orbits.columns, orbits.rows.removed
    scaled = [v * w for v, w in zip(orbits.vectors.get()[n:], orbits.weight * n, strict=True)]
    frame = [scaled[k * n : (k + 1) * n] for k in range(n)]

    def dot(a: list[Pack], b: list[Pack]) -> Pack:
        return reduce(Pack.__add__, map(Pack.__mul__, a, b))

    def eliminate(vectors: list[list[Pack]], k: int, inverse: Pack, shares: list[Pack]) -> None:
        vectors[k] = [v * inverse for v in vectors[k]]
        for later, share in enumerate(shares, k + 1):
            vectors[later] = [fma(-share, u, v) for u, v in zip(vectors[k], vectors[later], strict=True)]

    steps = []
    for k in range(n):
        length = sqrt(dot(frame[k], frame[k]))
        columns.put(removed.start + k, columns.get(removed.start + k) + maths.log(length))
        inverse = 1.0 / length
        steps.append((k, inverse, [dot(frame[k], other) * inverse for other in frame[k + 1 :]]))
        eliminate(frame, *steps[-1])

    def alike(line: list[Pack]) -> list[Pack]:
        vectors = [line[k * n : (k + 1) * n] for k in range(n)]
        for step in steps:
            eliminate(vectors, *step)
        return [v for vector in vectors for v in vector]

    orbits.transform_tangents(alike)


def turn_frame(
    system: System,
    bank: Memory,
    count: Index,
    done: Index,
    steps: Index,
    sums: Memory,
    powers: Memory,
    tangent_sums: Memory,
    tangent_powers: Memory,
) -> None:
    """After a whole block, the rows `removed` hold the logarithm of each vector's growth."""
    with each_pack(bank, count) as columns:
        orbits = Orbits(system, system.size, columns, (sums, tangent_sums), (powers, tangent_powers))
        with when(done.as_pack().equals(0.0)):
            orbits.begin(done.as_pack())
        for _ in orbits.run(done, steps, lambda: _orthonormalise(orbits)):
            pass
        orbits.save()
