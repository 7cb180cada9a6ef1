"""Selvam and Vianny, Behavior of a discrete fractional order SIR epidemic model."""

import fracbif
from papers.studio import Studio, losses

MODEL = "sir"
SHARED = {"h": 0.1, "alpha": 0.9, "S": 0.95, "I": 0.03, "R": 0.02}
# Each figure's parameters, and its printed R0, P(1), P(-1) and a3.
EXAMPLES = {
    1: ({"b": 0.02, "d": 0.02, "delta": 0.2, "beta": 0.1}, ("0.4545", "1.0765e-7", "-7.9164", "-0.9791")),
    2: ({"b": 0.02, "d": 0.03, "delta": 0.2, "beta": 0.1}, ("0.2899", "3.2969e-7", "-7.8834", "-0.9709")),
    3: ({"b": 0.025, "d": 0.03, "delta": 0.3, "beta": 0.6}, ("1.5152", "2.3708e-5", "-7.9607", "-0.9902")),
}
FIGURE_5 = {"b": 1.2, "d": 0.4, "delta": 0.24, "beta": 0.45, "alpha": 0.7}


def reproduce(studio: Studio) -> None:
    for number, (rates, printed) in EXAMPLES.items():
        analysis = fracbif.analyze(MODEL, fixed=SHARED | rates)
        sink = next(each for each in analysis.equilibria if each.type == "sink")
        ours = analysis.derived["R0"], sink.jury.p_at_one, sink.jury.p_at_minus_one, sink.jury.constant
        for quantity, *pair in zip(("R0", "P(1)", "P(-1)", "a3"), printed, ours, strict=True):
            studio.compare(f"Figure {number}: {quantity}", *pair)
        state = "endemic" if sink.location == "interior" else "disease-free"
        title = f"Approach to the {state} equilibrium, R₀ = {analysis.derived['R0']:.4f} (Figure {number})"
        # The text names only α = 0.9. The other orders are our choice.
        studio.orders(
            f"fig{number}-orbits",
            title,
            SHARED | rates,
            (0.7, 0.8, 0.9, 1.0),
            time=300 if number == 3 else 100,
        )

    flips = losses(fracbif.analyze(MODEL, along={"beta": (0.65, 1)}), "flip")
    studio.compare("period 2 from beta", "0.79", flips[1].at)
    studio.compare("flip coefficient", "", flips[1].coefficient)
    studio.compare("period 4 from beta", "0.89", flips[2].at)
    studio.diagrams(
        "fig4-flip", "Period doubling in the contact rate (Figure 4)", {}, "beta", (0.65, 1), "SI"
    )
    _series(
        studio,
        "fig4-series",
        {},
        "beta",
        {0.7: "fixed", 0.85: "period 2", 0.92: "period 4", 0.95: "chaos"},
        "SI",
    )
    studio.compare("beta = 1", "", studio.regimes({}, "beta", [1.0])[0])

    onset = losses(fracbif.analyze(MODEL, fixed=FIGURE_5, along={"h": (4, 5)}), "neimark-sacker")[1]
    studio.compare("Neimark-Sacker at h", "", onset.at)
    studio.compare("Neimark-Sacker coefficient", "", onset.coefficient)
    studio.diagrams(
        "fig5-neimark-sacker", "From an invariant circle to chaos (Figure 5)", FIGURE_5, "h", (4, 5), "SIR"
    )
    _series(
        studio,
        "fig5-series",
        FIGURE_5,
        "h",
        {4.0: "stable", 4.5: "periodic", 4.66: "periodic", 4.9: "chaos"},
        "SIR",
    )


def _series(
    studio: Studio, figure: str, fixed: dict, name: str, printed: dict[float, str], states: str
) -> None:
    regimes = studio.step_series(figure, fixed, name, list(printed), states)
    for (value, claim), regime in zip(printed.items(), regimes, strict=True):
        studio.compare(f"{name} = {value}", claim, regime)
