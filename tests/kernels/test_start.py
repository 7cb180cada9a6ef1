"""Starting beside an equilibrium."""

import numpy as np
import pytest

import fracbif
from fracbif import Model, Regime


def start(model, **fixed):
    return fracbif.orbit(model, fixed=fixed, start="equilibrium", steps=0)[0]


@pytest.mark.parametrize("r0", [1.001, 1.5, 99, 210, 1e5])
def test_the_endemic_state_of_influenza(r0):
    infected = (1 - 1 / r0) / 2
    equilibrium = np.array([1 / r0, infected, infected])
    np.testing.assert_allclose(start("sir-influenza", R0=r0), equilibrium, rtol=2e-3)
    assert not np.allclose(start("sir-influenza", R0=r0), equilibrium, rtol=1e-5, atol=0)


@pytest.mark.parametrize(
    ("model", "susceptible"),
    [("si", 3.5 / 0.145), ("sir", 4), ("sirs", 3.2), ("sirc", 1), ("sir-influenza", 1)],
)
@pytest.mark.parametrize("r0", [0.05, 0.6, 0.99])
def test_below_the_threshold_it_is_the_disease_free_state(model, susceptible, r0):
    state = start(model, R0=r0)
    assert state[0] == pytest.approx(susceptible, rel=2e-3)
    assert (state[1:] > 0).all() and (state[1:] < 0.01).all()


def test_a_rare_infection():
    np.testing.assert_allclose(start("sirc"), [0.7217781, 0.00124392, 0.10854005, 0.16843793], rtol=2e-3)


def test_with_nobody_infected_at_first():
    np.testing.assert_allclose(start("si", I=0), [2.9444444, 11.596436], rtol=2e-3)


@pytest.mark.parametrize(("beta", "expected"), [(2, [0.25, 6.75]), (0.05, [7, 0])])
def test_a_conserved_total_is_kept(beta, expected):
    model = Model(
        rates={"S": "-beta*S*I + 0.5*I", "I": "beta*S*I - 0.5*I"},
        parameters={"beta": beta, "alpha": 1, "h": 0.05},
        initial={"S": 6.9, "I": 0.1},
    )
    assert start(model).sum() == pytest.approx(7, rel=1e-6)
    np.testing.assert_allclose(start(model), expected, atol=0.01)


def test_without_an_equilibrium_it_is_the_initial_state():
    assert start("circle", Omega=0.4, K=0.5) == [0.1]


def test_the_influenza_cascade_does_not_diverge():
    result = fracbif.sweep("sir-influenza", vary={"R0": [50, 99, 114, 116.8]}, start="equilibrium")
    assert list(result["period"]) == [1, 2, 4, 8]
    assert Regime.DIVERGED not in result["regime"]
