"""The numbers of the five papers and of the textbook maps, recomputed independently to ten digits."""

import math

import numpy as np
import pytest

import fracbif
from analysing import interior, loss
from fracbif import Regime

SI_FLIPS = [2.3051832690, 2.6689640834, 2.7924796051, 2.8150266249, 2.8198926305]
INFLUENZA_FLIPS = [96.8072049753, 112.5508530281, 116.5334646892]
SI_CASE_2 = {"Lambda": 1.5, "mu": 0.2, "r": 0.3, "beta": 0.1, "h": 8.1}
SIR_FIGURE_5 = {"b": 1.2, "d": 0.4, "delta": 0.24, "beta": 0.45, "alpha": 0.7}
SIRS_FIGURE_2 = {"a": 2.85, "b": 1.51, "c": 1.35, "m": 1.85, "h": 0.88}


def digits(value):
    return pytest.approx(value, abs=1e-10, rel=1e-11)


def gain(h, alpha):
    return h**alpha / math.gamma(1 + alpha)


@pytest.mark.parametrize(
    ("model", "r0", "state"),
    [
        ("si", 8.1977878985, (2.9444444444, 11.5964360587)),
        ("sir-influenza", 1.5, (2 / 3, 1 / 6, 1 / 6)),
        ("sirc", 1.3694878116, (0.7217781036, 0.0012439197, 0.1085400487, 0.1684379280)),
    ],
)
def test_endemic_equilibria(model, r0, state):
    analysis = fracbif.analyze(model)
    assert analysis.complete
    assert analysis.derived["R0"] == digits(r0)
    assert tuple(interior(analysis).state.values()) == digits(state)


def test_sirc_eigenvalues_and_critical_gain():
    endemic = interior(fracbif.analyze("sirc"))
    pair = -0.0858867629 + 3.0889516516j
    assert endemic.eigenvalues == digits((-0.02, pair, pair.conjugate(), -1.6170104191))
    assert gain(endemic.critical_step, 0.9) == digits(0.0179886424)
    assert endemic.critical_order == digits(2 / math.pi * np.angle(pair))


@pytest.mark.parametrize(
    ("model", "fixed", "along", "flips", "coefficient"),
    [
        ("si", {}, {"h": (2, 3)}, SI_FLIPS, 0.0167445353),
        ("sir-influenza", {}, {"R0": (2, 120)}, INFLUENZA_FLIPS, 6.2371488079),
        ("sir-influenza", {"alpha": 0.95}, {"R0": (150, 160)}, [157.6823885483], None),
        ("sir", {}, {"beta": (0.65, 0.85)}, [0.7848105015], 0.3215270801),
        ("logistic", {}, {"r": (2.8, 3.57)}, [3, 1 + math.sqrt(6), 3.5440903596, 3.5644072661], 9),
        ("ricker", {}, {"r": (1, 2.3)}, [2], 2 / 3),
        ("henon", {}, {"a": (0.1, 0.5)}, [0.3675], 0.1361591390),
    ],
)
def test_flips(model, fixed, along, flips, coefficient):
    analysis = fracbif.analyze(model, fixed=fixed, along=along)
    ours = [loss(analysis, "flip", 2**doublings) for doublings in range(len(flips))]
    assert [each.at for each in ours] == digits(flips)
    assert {each.criticality for each in ours} == {"supercritical"}
    if coefficient:
        assert ours[0].coefficient == pytest.approx(coefficient, abs=2e-10, rel=2e-10)


def test_si_flip_coefficient_in_the_papers_scaling():
    analysis = fracbif.analyze("si", along={"h": (2, 2.4)})
    flip, endemic = loss(analysis, "flip"), interior(analysis)
    assert endemic.critical_step == digits(flip.at)
    # The paper's eigenvector is (a12, -1 - a11), from the first row of the map's Jacobian.
    k, (s, i) = gain(flip.at, 0.99), endemic.state.values()
    length_squared = (k * 0.09 * s) ** 2 + (2 - k * (0.145 + 0.09 * i)) ** 2
    assert flip.coefficient * length_squared == pytest.approx(0.015090, abs=5e-7)


@pytest.mark.parametrize(
    ("model", "fixed", "along", "expected"),
    [
        ("si", SI_CASE_2, {"alpha": (0.8, 0.86)}, (0.8262535162, 1.4706289056, -0.156)),
        ("sir", SIR_FIGURE_5, {"h": (4, 4.3)}, (4.1316530490, 1.8269584979, -0.3401506627)),
        ("sirs", {}, {"alpha": (0.7, 1)}, (0.7965357100, 1.8145323465, -1.1786413924)),
        ("sirs", SIRS_FIGURE_2, {"alpha": (1, 0.9)}, (0.9014826520, 2.0541315688, -2.4991516097)),
        ("delayed-logistic", {}, {"r": (1.8, 2.1)}, (2, math.pi / 3, -1)),
    ],
)
def test_neimark_sacker_points(model, fixed, along, expected):
    point = loss(fracbif.analyze(model, fixed=fixed, along=along), "neimark-sacker")
    assert (point.at, point.angle, point.coefficient) == digits(expected)
    assert (point.criticality, point.location) == ("supercritical", "interior")
    if model == "si":
        assert gain(8.1, point.at) == digits(6)


def test_logistic_period_three_is_born_in_a_fold():
    analysis = fracbif.analyze("logistic", along={"r": (3.7, 3.9)})
    assert loss(analysis, "fold", 3).at == digits(1 + math.sqrt(8))


@pytest.mark.parametrize(
    ("values", "location", "expected"),
    [
        ((0.02, 0.02, 0.2, 0.1), "boundary", (1.0765475e-7, -7.9164038, -0.9791454)),
        ((0.02, 0.03, 0.2, 0.1), "boundary", (3.2969268e-7, -7.8834314, -0.9709493)),
        ((0.025, 0.03, 0.3, 0.6), "interior", (3.4314952e-7, -7.9607140, -0.9902336)),
    ],
)
def test_jury_quantities(values, location, expected):
    fixed = dict(zip(("b", "d", "delta", "beta"), values, strict=True), h=0.1, alpha=0.9)
    (sink,) = (each for each in fracbif.analyze("sir", fixed=fixed).equilibria if each.type == "sink")
    assert sink.location == location
    assert (sink.jury.p_at_one, sink.jury.p_at_minus_one, sink.jury.constant) == pytest.approx(
        expected, rel=5e-8, abs=0
    )


def test_influenza_equilibrium_is_not_stable_for_every_r0_above_one():
    assert interior(fracbif.analyze("sir-influenza", fixed={"R0": 100})).type == "saddle"


def test_sirs_disease_free_state_has_no_neimark_sacker_point():
    analysis = fracbif.analyze("sirs", fixed={"R0": 0.8}, along={"h": (0.01, 20)})
    assert not any(value.imag for value in analysis.equilibria[0].eigenvalues)
    assert {each.kind for each in analysis.bifurcations if each.location == "boundary"} == {"flip"}


FIXED, CIRCLE, CHAOS, DIVERGED = Regime.FIXED, Regime.QUASIPERIODIC, Regime.CHAOTIC, Regime.DIVERGED


@pytest.mark.parametrize(
    ("model", "study", "name", "expected"),
    [
        ("si", "flip", "h", {2.5: 2, 2.75: 4, 2.8: 8, 2.82: 32, 2.9: 12, 2.95: CHAOS}),
        ("si", "neimark-sacker", "alpha", {0.913: 43, 0.921: 13}),
        ("sir-influenza", None, "R0", dict.fromkeys(range(90, 131, 10), DIVERGED)),
        ("sir", "flip", "beta", {0.7: FIXED, 0.85: 2, 0.92: 4, 0.95: CHAOS, 1.0: DIVERGED}),
        ("sir", "neimark-sacker", "h", {4.5: 7, 4.66: 14, 4.9: CHAOS}),
        ("sirs", "short-step", "alpha", {0.5: DIVERGED, 0.6: 18, 0.7: CIRCLE}),
        ("sirs", "long-step", "alpha", {0.7: DIVERGED, 0.8: 12}),
    ],
)
def test_regimes_and_periods(model, study, name, expected):
    result = fracbif.sweep(model, study=study, vary={name: list(expected)})
    for code, period, wanted in zip(result["regime"], result["period"], expected.values(), strict=True):
        if isinstance(wanted, Regime):
            assert code == wanted
        else:
            assert (code, period) == (Regime.PERIODIC, wanted)


def test_sir_attractors_have_negative_susceptibles():
    result = fracbif.sweep("sir", vary={"beta": [0.7, 0.85, 0.92, 0.95]}, measure="range")
    assert (result["minimum"][:, 0] < 0).tolist() == [False, True, True, True]


def test_influenza_orbits_stay_non_negative_under_salmans_conditions():
    assert gain(0.01, 0.85) * max(3 + 1, 1 + 1) < 1
    assert fracbif.orbit("sir-influenza", steps=2000).min() >= 0


def test_henon_spectrum_is_sprotts():
    result = fracbif.sweep("henon", vary={"a": [1.4]}, measure="spectrum", steps=2_000_000)
    first, second = result["spectrum"][0]
    assert (first, second, 1 - first / second) == pytest.approx((0.41922, -1.62319, 1.25827), abs=1e-3)
