"""Bifurcation curves against closed forms, and against the edges of the periodic regions in sweeps."""

import numpy as np
import pytest

import fracbif
from analysing import plain_map, rates
from oracles.edges import edges

SI = {"Lambda": 1.5, "mu": 0.2, "r": 0.3, "alpha": 1}


@pytest.fixture(scope="module")
def si_curves():
    return fracbif.analyze("si", fixed=SI, along={"R0": (0.5, 10), "h": (0.5, 20)}, max_period=1)


def of_kind(analysis, kind, period=1):
    """The two coordinates of each such curve."""
    return [np.array(each.points).T for each in analysis.curves if (each.kind, each.period) == (kind, period)]


def test_si_curves(si_curves):
    (threshold,) = (each for each in si_curves.curves if each.kind == "transcritical")
    r0, h = np.array(threshold.points).T
    assert r0 == pytest.approx(1, abs=1e-10)
    assert (h.min(), h[list(threshold.changes_stability)].max(), h.max()) == pytest.approx((0.5, 10, 20))
    ((r0, h),) = of_kind(si_curves, "neimark-sacker")
    assert h == pytest.approx(r0 / (0.5 * (r0 - 1)), rel=1e-9)
    # Beyond its 1:2 points the same formula marks neutral saddles.
    assert (r0.min(), r0.max()) == pytest.approx((1.1270166538, 8.8729833462), rel=1e-9)


def test_si_points_of_codimension_two(si_curves):
    """Curves also cross at R0 = 1 and R0 = 0.6 with h = 10, but those are no fold–flip or 1:2 points."""
    (chenciner,) = (each for each in si_curves.codim2 if each.kind == "chenciner")
    ours = sorted(
        (each for each in si_curves.codim2 if each is not chenciner), key=lambda each: each.at["R0"]
    )
    assert [point.kind for point in ours] == ["1:2", "1:3", "1:4", "1:4", "1:3", "1:2"]
    expected = [
        (1.1270166538, 17.7459666924),
        (1.1882623085, 12.6234753830),
        (1.3819660113, 7.2360679775),
        (3.6180339887, 2.7639320225),
        (6.3117376915, 2.3765246170),
        (8.8729833462, 2.2540333076),
    ]
    np.testing.assert_allclose([tuple(point.at.values()) for point in ours], expected, rtol=0, atol=1e-9)
    # Along one name the coefficient comes from another formula, and must change its sign here.
    sides = [
        fracbif.analyze(
            "si", fixed=SI | {"R0": chenciner.at["R0"] + shift}, along={"h": (3, 3.3)}, max_period=1
        )
        for shift in (-1e-7, 1e-7)
    ]
    below, above = (np.sign(side.bifurcations[0].coefficient) for side in sides)
    assert below == -above
    # The resonances' own coefficients tell the same criticality.
    telling = {"1:2": "D1", "1:3": "re_C1", "1:4": "re_A"}
    assert [np.sign(point.coefficients[telling[point.kind]]) for point in ours] == [below] * 3 + [above] * 3


def test_henon_curves():
    analysis = fracbif.analyze("henon", along={"a": (-0.9, 2), "b": (-0.9, 0.8)}, max_period=3)
    for kind, period, formula in (
        ("fold", 1, lambda b: -((1 - b) ** 2) / 4),
        ("flip", 1, lambda b: 3 * (1 - b) ** 2 / 4),
        ("flip", 2, lambda b: (5 - 6 * b + 5 * b**2) / 4),
        ("fold", 3, lambda b: (7 + 10 * b + 7 * b**2) / 4),
    ):
        ((a, b),) = of_kind(analysis, kind, period)
        assert a == pytest.approx(formula(b), abs=1e-10)
        # It runs from edge to edge, and its straight pieces stay close to it.
        for end in (0, -1):
            assert min(a[end] + 0.9, 2 - a[end], b[end] + 0.9, 0.8 - b[end]) == pytest.approx(0, abs=1e-12)
        assert (a[1:] + a[:-1]) / 2 == pytest.approx(formula((b[1:] + b[:-1]) / 2), abs=3e-4)
    assert len(analysis.curves) == 5


def test_henon_windows_that_coexist_with_chaos():
    analysis = fracbif.analyze("henon", along={"a": (1, 1.28), "b": (0.3, 0.31)}, max_period=7)
    for kind, period, expected in (
        ("fold", 6, 1.062371846),
        ("flip", 6, 1.071070363),
        ("fold", 7, 1.226617378),
        ("flip", 7, 1.254183464),
    ):
        on_edge = [a[b.argmin()] for a, b in of_kind(analysis, kind, period)]
        assert pytest.approx(expected, abs=1e-9) in on_edge


def test_a_cycle_that_no_run_settles_on():
    """The 3-cycle is stable only in a strip 0.002 wide here, and nearly every orbit escapes."""
    analysis = fracbif.analyze("henon", along={"a": (2.2, 3), "b": (0.25, 0.35)}, max_period=3)
    ((a, b),) = of_kind(analysis, "fold", 3)
    assert a == pytest.approx((7 + 10 * b + 7 * b**2) / 4, abs=1e-10)


def test_a_cycle_that_is_born_on_an_unstable_branch():
    """The flip is subcritical. The 2-cycle ±x has a − b x² + x⁴ = 0, and folds at b² = 4a."""
    model = plain_map({"x": "-(1 + a)*x + b*x^3 - x^5"}, {"x": 0.01}, a=0, b=0)
    analysis = fracbif.analyze(model, along={"a": (-0.2, 0.2), "b": (-0.5, 0.5)}, max_period=2)
    ((a, b),) = (each for each in of_kind(analysis, "fold", 2) if np.abs(each[0]).min() < 1e-5)
    assert 4 * a == pytest.approx(b**2, abs=1e-10)


def test_a_fold_curve_passes_through_its_cusp():
    model = plain_map({"x": "a + b*x - x^3"}, a=0, b=0)
    analysis = fracbif.analyze(model, along={"a": (-1, 1), "b": (0.5, 1.6)}, max_period=1)
    ((a, b),) = of_kind(analysis, "fold")
    assert 27 * a**2 == pytest.approx(4 * (b - 1) ** 3, abs=1e-9)
    assert a.min() < -0.17 and a.max() > 0.17
    (cusp,) = analysis.codim2
    assert (cusp.kind, *cusp.at.values(), cusp.coefficients["c"]) == pytest.approx(
        ("cusp", 0, 1, -1), abs=1e-9
    )


def test_a_closed_transcritical_curve_away_from_the_faces():
    model = plain_map({"x": "1 + (a^2 + b^2)*(x - 1) - (x - 1)^2"}, a=0, b=0)
    analysis = fracbif.analyze(model, along={"a": (-1.1, 1.1), "b": (-1.1, 1.1)}, max_period=1)
    ((a, b),) = of_kind(analysis, "transcritical")
    assert len(analysis.curves) == 1
    assert np.hypot(a, b) == pytest.approx(1, abs=1e-9)
    assert np.ptp(np.unwrap(np.arctan2(b, a))) == pytest.approx(2 * np.pi, abs=0.1)


def test_a_predator_invades_the_preys_two_cycle():
    model = plain_map({"x": "r*x*(1 - x) - x*y", "y": "c*x*y"}, {"x": 0.3, "y": 0.1}, r=3, c=1)
    analysis = fracbif.analyze(model, along={"r": (3.1, 3.4), "c": (1.3, 1.8)}, max_period=2)
    ((r, c),) = of_kind(analysis, "transcritical", 2)
    assert c**2 * (r + 1) / r**2 == pytest.approx(1, abs=1e-9)  # the two points' product is (r + 1)/r²


def test_a_symmetric_cycle_breaks_its_symmetry():
    model = plain_map({"x": "-(a + b^2)*x + x^3"}, {"x": 0.3}, a=1, b=0)
    analysis = fracbif.analyze(model, along={"a": (1.5, 2.1), "b": (0.1, 0.4)}, max_period=2)
    ((a, b),) = of_kind(analysis, "pitchfork", 2)
    assert a + b**2 == pytest.approx(2, abs=1e-8)


def test_a_conserved_total_gives_the_curves_of_the_reduced_model():
    """With S = 1 − I this is the logistic map, with r = 1 + h (b − g)."""
    model = rates({"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, {"S": 0.9, "I": 0.1}, b=3, g=1)
    analysis = fracbif.analyze(model, along={"b": (2, 4), "h": (0.5, 1)}, max_period=2)
    for period, growth in ((1, 3), (2, 1 + np.sqrt(6))):
        ((b, h),) = of_kind(analysis, "flip", period)
        assert 1 + h * (b - 1) == pytest.approx(growth, abs=1e-9)
    assert (len(analysis.curves), analysis.codim2) == (2, ())


def test_a_narrow_plane():
    analysis = fracbif.analyze(
        "henon", along={"a": (0.912499, 0.912501), "b": (0.299999, 0.300001)}, max_period=2
    )
    ((a, b),) = of_kind(analysis, "flip", 2)
    assert a == pytest.approx((5 - 6 * b + 5 * b**2) / 4, abs=1e-12)
    assert np.ptp(b) == pytest.approx(2e-6)


def assert_edges_lie_on_curves(result, analysis, least=30):
    """Wherever a period gives way between two swept points, a curve that bounds it passes within a pixel.

    The planes are ones with a single attractor. Elsewhere a region may also end where a basin moves away.
    """
    gaps = np.concatenate([edges(result, analysis, period + 1)[2] for period in range(analysis.max_period)])
    assert len(gaps) > least
    assert gaps.max() < 1


def swept_and_analysed(model, ranges, count, max_period, **options):
    vary = {name: f"{low}:{high}:{count}" for name, (low, high) in ranges.items()}
    shared = {key: options[key] for key in ("fixed", "scheme") if key in options}
    analysis = fracbif.analyze(model, along=ranges, max_period=max_period, **shared)
    return fracbif.sweep(model, vary=vary, threads=1, **options), analysis


def test_the_edges_of_the_si_tongue_lie_on_the_curves():
    start = {"alpha": 0.95, "S": "1.02*Lambda/(mu*R0)", "I": "mu*(R0 - 1)/beta"}
    ranges = {"h": (7.5, 8.7), "R0": (1.36, 1.44)}
    assert_edges_lie_on_curves(
        *swept_and_analysed("si", ranges, 80, 4, fixed=SI | start, transient=20000), 200
    )


def test_the_edges_of_the_henon_cascade_lie_on_the_curves():
    ranges = {"a": (0.2, 1.2), "b": (0.05, 0.25)}
    assert_edges_lie_on_curves(*swept_and_analysed("henon", ranges, 80, 4, transient=20000), 300)


def test_the_edges_of_the_circle_maps_tongues_lie_on_the_curves():
    near_tips = 0.05  # below, the CPU's rounding decides where the two edges of a tongue can be told apart
    analysis = fracbif.analyze("circle", along={"Omega": (0, 1), "K": (0, 1)}, max_period=5)
    result = fracbif.sweep("circle", vary={"Omega": "0:1:101", "K": f"{near_tips}:1:96"}, transient=20000)
    assert_edges_lie_on_curves(result, analysis, 600)
    assert len(analysis.curves) == 20  # two edges for each fraction, and one for each of 0 and 1
    for curve in analysis.curves:
        omega, k = min(curve.points, key=lambda point: point[1])
        assert k < near_tips
        assert omega * curve.period == pytest.approx(round(omega * curve.period), abs=1e-3)
    for omega, k in of_kind(analysis, "fold"):
        assert np.minimum(omega, 1 - omega) == pytest.approx(k / (2 * np.pi), abs=1e-10)
    assert analysis.codim2 == ()


def test_the_swept_edge_with_memory_lies_on_the_curves():
    ranges = {"alpha": (0.3, 1), "r": (2, 3.2)}
    result, analysis = swept_and_analysed("fractional-logistic", ranges, 40, 8, scheme="grunwald")
    ((alpha, r),) = of_kind(analysis, "flip")
    assert r == pytest.approx(1 + 2**alpha, rel=1e-10)
    assert_edges_lie_on_curves(result, analysis)


def test_a_complex_pair_leaves_the_region_with_memory():
    model = rates({"x": "-x - 2*y", "y": "2*x - y"}, alpha=0.5)
    analysis = fracbif.analyze(model, along={"alpha": (0.3, 0.9), "h": (0.01, 2)}, scheme="grunwald")
    ((alpha, h),) = of_kind(analysis, "neimark-sacker")
    assert h * 5 ** (0.5 / alpha) == pytest.approx(2 * np.cos(np.arctan(2) / (2 - alpha)), rel=1e-9)
