"""The growth of volumes, where each tangent has a history."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fracbif
from oracles import direct_sums

HENON = fracbif.Model(
    rates={"x": "1 - a*x^2 + y - x", "y": "0.3*x - y"},
    parameters={"a": 1.1, "alpha": 0.9, "h": 1},
    initial={"x": 0.1, "y": 0.1},
)


def sweep(model, fixed=None, scheme="grunwald", **options):
    return fracbif.sweep(model, fixed=fixed, scheme=scheme, measure="spectrum", samples=1, **options)


@pytest.mark.parametrize(("order", "a", "largest"), [(0.9, 1.1, 0.30), (0.8, 1.0, 0.25)])
def test_chaos_has_one_positive_exponent_and_one_of_zero(order, a, largest):
    # One orbit's exponent scatters by 0.006, and rounding picks the orbit.
    result = sweep(HENON, {"alpha": order}, vary={"a": a + 1e-12 * np.arange(32)})
    assert_array_equal(result["spectrum"][:, 0], result["mle"])
    assert result["mle"].mean() == pytest.approx(largest, abs=0.02)
    assert abs(result["spectrum"][:, 1]).max() < 0.002


def test_on_a_cycle_both_fade_as_the_start_does():
    spectrum = sweep(HENON, vary={"a": [0.4]}, transient=2000, steps=3000)["spectrum"]
    assert_allclose(spectrum, -0.00028, atol=2e-5)


def test_the_second_exponent_is_that_of_direct_sums():
    orbit = fracbif.orbit(HENON, scheme="grunwald", steps=400)
    plain = direct_sums.volume_growth(lambda v: np.array([[-2.2 * v[0] - 1, 1], [0.3, -1]]), orbit, 0.9, 100)
    assert sweep(HENON, vary={"a": [1.1]}, transient=100, steps=300)["spectrum"][0, 1] == pytest.approx(
        plain[1], abs=1e-6
    )


def test_at_order_one_it_is_the_plain_maps():
    spectra = [
        sweep(HENON, {"alpha": 1}, each, vary={"a": [1.4]})["spectrum"] for each in ("grunwald", "piecewise")
    ]
    assert_array_equal(*spectra)
    assert spectra[0][0, 1] == pytest.approx(-1.62, abs=0.02)


def test_two_maps_mixed_by_a_linear_change_keep_their_own_exponents():
    model = fracbif.Model(
        rates={"x": "(f + g)/2", "y": "(f - g)/2"},
        derived={"u": "x + y", "v": "x - y", "f": "r*u*(1 - u) - u", "g": "s*v*(1 - v) - v"},
        parameters={"r": 3.3, "s": 3.2, "alpha": 0.5, "h": 1},
        initial={"x": 0.35, "y": -0.05},
    )
    own = fracbif.sweep("fractional-logistic", vary={"r": [3.3, 3.2]}, scheme="grunwald", samples=1)["mle"]
    assert_allclose(sweep(model, vary={"s": [3.2]})["spectrum"][0], own, atol=0.02)
