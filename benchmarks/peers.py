"""The SI map's largest exponent in other tools. Each maker compiles, and returns the call to time.

`values` has a row (K, Λ, μ, r, β) for each point, and `starts` a row (S, I).
"""

import ctypes
import os
import subprocess
from pathlib import Path

import numpy as np
from numba import njit

TRANSIENT = STEPS = 5000


def coefficients(values):
    """Inflow, what is kept of S and of I, and contact: hoisted by hand, as a careful user would."""
    k, inflow, mu, r, beta = values.T
    return np.array([k * inflow, 1 - k * mu, 1 - k * (mu + r), k * beta])


def dimensionless(values, starts):
    """The first three coefficients and the starts, in the units that make contact 1, as fracbif has them."""
    inflow, keep_s, keep_i, contact = coefficients(values)
    return np.array([inflow * contact, keep_s, keep_i]), starts * contact[:, None]


def with_jax(values, starts, block):
    """`block` steps are unrolled between two normalisations of the tangent."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp

    def exponent(constants, s, i):
        inflow, keep_s, keep_i = constants

        def step(s, i):
            return inflow + s * (keep_s - i), i * (keep_i + s)

        def measured(_, carry):
            s, i, ds, di, total = carry
            for _ in range(block):
                infected = i * ds + s * di
                ds, di = keep_s * ds - infected, keep_i * di + infected
                s, i = step(s, i)
            length = jnp.sqrt(ds * ds + di * di)
            return s, i, ds / length, di / length, total + jnp.log(length)

        s, i = jax.lax.fori_loop(0, TRANSIENT, lambda _, state: step(*state), (s, i), unroll=block)
        return (
            jax.lax.fori_loop(0, STEPS // block, measured, (s, i, 0.6 + 0 * s, 0.8 + 0 * s, 0 * s))[4] / STEPS
        )

    batched = jax.jit(jax.vmap(exponent, in_axes=(1, 0, 0)))
    # Batches that fit the cache, dealt out to threads, beat one large array.
    batch = 2048
    constants, starts = dimensionless(values, starts)
    parts = [
        (jnp.array(constants[:, at : at + batch]), *map(jnp.array, starts[at : at + batch].T))
        for at in range(0, len(starts), batch)
    ]

    def run(pool):
        return np.concatenate(list(pool.map(lambda part: np.asarray(batched(*part)), parts)))

    return run


def with_pynamicalsys(values, starts, fastest):
    from pynamicalsys import DiscreteDynamicalSystem

    @njit
    def mapping(u, p):
        return np.array([p[0] + u[0] * (p[1] - u[1]), u[1] * (p[2] + u[0])])

    @njit
    def jacobian(u, p, *_):
        matrix = np.empty((2, 2))
        matrix[0, 0], matrix[0, 1] = p[1] - u[1], -u[0]
        matrix[1, 0], matrix[1, 1] = u[1], p[2] + u[0]
        return matrix

    system = DiscreteDynamicalSystem(
        mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=3
    )
    constants, starts = dimensionless(values, starts)
    rows = np.ascontiguousarray(constants.T)
    # Its closed-form method for two dimensions, asked for one exponent, is its fastest.
    options = {"transient_time": TRANSIENT} | ({"method": "ER", "num_exponents": 1} if fastest else {})
    return lambda: np.array(
        [
            np.ravel(system.lyapunov(start, TRANSIENT + STEPS, parameters=row, **options))[0]
            for row, start in zip(rows, starts, strict=True)
        ]
    )


def with_dynlib(values, starts):
    """dynlib sweeps one parameter from one start, so the points differ in β alone and keep their units."""
    from dynlib import setup
    from dynlib.analysis import lyapunov_mle_sweep

    (inflow, keep_s, keep_i, _), contacts = coefficients(values)[:, 0].tolist(), coefficients(values)[3]
    model = f"""inline:
[model]
type = "map"
dtype = "float64"
[states]
s = {starts[0, 0]}
i = {starts[0, 1]}
[params]
contact = 0.1
[equations.rhs]
s = "{inflow} + s*({keep_s} - contact*i)"
i = "i*({keep_i} + contact*s)"
[equations.jacobian]
expr = [["{keep_s} - contact*i", "-contact*s"], ["contact*i", "{keep_i} + contact*s"]]
"""
    simulation = setup(model, stepper="map", jit=True)
    options = {
        "N": STEPS,
        "transient": TRANSIENT,
        "dt": 1.0,
        "parallel_mode": "none",
        "record_interval": None,
    }
    return lambda: lyapunov_mle_sweep(simulation, param="contact", values=contacts, **options).mle


def with_intrinsics(values, starts, folder, chains, burst, avx2):
    library = Path(folder) / f"limit{chains}-{burst}.so"
    cpu = "-march=haswell" if avx2 else "-march=native"
    source = Path(__file__).with_name("limit.c")
    # At -O3, GCC merges two turns into one burst, which is slower.
    flags = ["-O2", cpu, f"-DCHAINS={chains}", f"-DBURST={burst}", "-shared", "-fPIC"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library, "-lm"], check=True)
    function = ctypes.CDLL(str(library)).exponents
    array = np.ctypeslib.ndpointer(np.float64, flags="C")
    function.argtypes = [array, ctypes.c_long, ctypes.c_long, ctypes.c_long, array]
    constants, starts = dimensionless(values, starts)
    table = np.ascontiguousarray(np.vstack([constants, starts.T]))

    def run():
        exponents = np.full(len(starts), np.nan)
        function(table, len(starts), TRANSIENT, STEPS, exponents)
        return exponents

    return run
