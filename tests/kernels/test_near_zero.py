"""States at or near zero, where tolerances, slopes and products lose their usual sizes."""

from itertools import pairwise

import numpy as np
import pytest

import fracbif
from fracbif import Model, Regime


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_disease_free_state_has_its_multipliers_however_far_the_disease_has_fallen(exhaustive):
    model = Model(
        map={
            "S": "0.1 + 0.9*S*exp(-b*I)",
            "I": "0.9*S*(1 - exp(-b*I)) + 0.9*(1 - g)*I",
            "R": "0.9*R + 0.9*g*I",
        },
        parameters={"b": 0, "g": 0.5},
        initial={"S": 0.9, "I": 0.1, "R": 0},
    )
    b, g = np.linspace(0, 0.14, 30), np.linspace(0.05, 1, 30)
    result = fracbif.sweep(model, vary={"b": b, "g": g}, exhaustive=exhaustive)
    assert (result["regime"] == Regime.FIXED).all()
    np.testing.assert_allclose(result["mle"], np.log(0.9 * np.maximum(1, 1 + b[:, None] - g)), atol=1e-9)


# Each is y' = x, x' = a x − b y near the origin, computed through terms of order one.
CANCELLING = [
    Model(map=equations, parameters={"a": 0, "b": 0.5}, initial=dict.fromkeys(equations, 0.01))
    for equations in (
        {"x": "a*x - 2*b*(2/(1 + exp(-y)) - 1)", "y": "x"},
        {"x": "exp(a*x - b*y) - 1", "y": "x"},
        {"x": "mod(a*x - b*y + 1, 2) - 1", "y": "x"},
        {"x": "exp(a*x - b*y) - 1", "y": "x", "z": "1e-12*y", "w": "z", "u": "1e20*w"},
    )
]
DAMPED_ROTOR = Model(
    map={"t": "t + b*p - K*sin(t)", "p": "b*p - K*sin(t)"},
    wrap={"t": 2 * np.pi},
    parameters={"K": 1, "b": 0.7},
    initial={"t": 0.3, "p": 0.1},
)


@pytest.mark.parametrize("exhaustive", [False, True])
@pytest.mark.parametrize("model", CANCELLING)
def test_rounding_noise_round_the_origin_is_no_cycle(model, exhaustive):
    a, b = np.linspace(-1, 1, 40), np.linspace(0.5, 0.95, 40)
    result = fracbif.sweep(model, vary={"a": a, "b": b}, exhaustive=exhaustive)
    assert (result["regime"] == Regime.FIXED).all()
    np.testing.assert_allclose(result["mle"], np.tile(np.log(b) / 2, (40, 1)), atol=1e-9)


def test_rounding_noise_at_an_angles_cut_is_no_cycle():
    result = fracbif.sweep(DAMPED_ROTOR, vary={"K": "0.1:1.9:60", "b": "0:0.95:60"})
    assert (result["regime"] == Regime.FIXED).all()
    basins = fracbif.sweep(DAMPED_ROTOR, vary={"t": "0:6.28:30", "p": "-2:2:30"}, measure="attractor")
    assert (basins["attractor"] == 1).all()


def test_a_state_that_hovers_at_the_smallest_double_is_at_rest():
    model = Model(
        rates={"S": "1 - 0.1*S - be*S*I", "I": "be*S*I - 0.3*I - min(0.8*I, 0.5)"},
        parameters={"be": 0.1, "alpha": 0.9, "h": 1},
        initial={"S": 6, "I": 2},
    )
    vary = {"h": "0.01:4:100", "be": "0.03:0.3:100"}
    early, late = (fracbif.sweep(model, vary=vary, exhaustive=choice)["regime"] for choice in (False, True))
    assert (early == Regime.FIXED).sum() > 1000
    np.testing.assert_array_equal(late, early)


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_population_whose_stages_die_out_in_turn_has_no_cycle(exhaustive):
    model = Model(
        map={"L": "b*A*exp(-0.012*(L + A))", "P": "0.8*L", "A": "P*exp(-c*A)"},
        parameters={"b": 1, "c": 0.35},
        initial={"L": 250, "P": 5, "A": 100},
    )
    b = np.linspace(0.01, 1.2, 200)
    result = fracbif.sweep(model, vary={"c": "0:1:20", "b": b}, exhaustive=exhaustive)
    assert (result["regime"] == Regime.FIXED).all()
    np.testing.assert_allclose(result["mle"], np.tile(np.log(0.8 * b) / 3, (20, 1)), atol=1e-9)


@pytest.mark.parametrize("stages", [4, 5])
def test_nor_has_one_with_more_stages_whatever_their_sizes(stages):
    names = [f"x{stage}" for stage in range(stages)]
    aging = {older: f"0.8*{younger}" for younger, older in pairwise(names)}
    equations = {"x0": f"b*{names[-1]}*exp(-{names[-1]})", **aging}
    model = Model(map=equations, parameters={"b": 1}, initial=dict.fromkeys(names, 0.5))
    result = fracbif.sweep(model, vary={"x0": "log:1e-60:1:30", "x1": "log:1e-30:1:10", "b": "0.01:1.2:50"})
    assert (result["regime"] == Regime.FIXED).all()


def with_infection(equation, start):
    """Without infected, S follows the Ricker map. Its slope towards them is infinite."""
    host = "S*exp(r*(1 - S)) - 0.1*S*I^p"
    return Model(
        map={"S": host, "I": equation}, parameters={"r": 3, "p": 0.5}, initial={"S": 0.3, "I": start}
    )


INVADING = with_infection("0.5*I + 0.1*S*I^p", 0)
ERADICATED = with_infection("max(0, I + 0.1*S*sqrt(I) - 0.3)", 0.1)


@pytest.mark.parametrize("model", [INVADING, ERADICATED])
def test_an_infinite_slope_towards_an_absent_state_hides_no_chaos(model):
    vary = {"r": "2.7:3.5:200"}
    result, alone = fracbif.sweep(model, vary=vary), fracbif.sweep("ricker", vary=vary, fixed={"x": 0.3})
    chaotic = alone["mle"] > 0.1
    assert chaotic.sum() > 100
    assert (result["regime"][chaotic] == Regime.CHAOTIC).all()
    assert np.median(abs(result["mle"] - alone["mle"])[chaotic]) < 0.01
    assert not (result["regime"] == Regime.QUASIPERIODIC).any()


def test_an_infinite_slope_in_the_measured_steps_is_no_torus():
    result = fracbif.sweep(INVADING, transient=0)
    assert (result["regime"], result["mle"]) == (Regime.UNDECIDED, np.inf)


@pytest.mark.parametrize(("r", "period"), [(1.5, 1), (2.3, 2), (2.6, 4), (2.67, 8)])
def test_an_infinite_slope_repels_only_if_the_absent_state_can_return(r, period):
    invading, eradicated = (
        fracbif.sweep(m, fixed={"r": r}, measure="spectrum") for m in (INVADING, ERADICATED)
    )
    assert (invading["regime"], invading["period"], invading["mle"]) == (Regime.UNSTABLE, period, np.inf)
    assert eradicated["regime"] in (Regime.FIXED, Regime.PERIODIC)
    assert eradicated["period"] == period
    assert eradicated["mle"] == pytest.approx(fracbif.sweep("ricker", fixed={"r": r})["mle"], abs=1e-9)
    assert np.isnan([invading["spectrum"][1], eradicated["spectrum"][1]]).all()
