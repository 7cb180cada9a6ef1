"""Abdelaziz, Ismail, Abdullah and Mohd, Bifurcations and chaos in a discrete SI epidemic model with
fractional order."""

import fracbif
from papers.studio import Studio, endemic, losses

MODEL = "si"
CASE_2 = {"Lambda": 1.5, "mu": 0.2, "r": 0.3, "beta": 0.1, "h": 8.1, "S": 5.1, "I": 0.9}


def reproduce(studio: Studio) -> None:
    analysis = fracbif.analyze(MODEL, along={"h": (2, 3)})
    flips = losses(analysis, "flip")
    studio.compare("case 1: R0", "8.198", analysis.derived["R0"])
    studio.compare("case 1: endemic (S, I)", "2.944, 11.596", list(endemic(analysis).state.values()))
    studio.compare("case 1: discriminant", "0.307", endemic(analysis).routh_hurwitz.discriminant)
    studio.compare("flip at h", "2.305", flips[1].at)
    studio.compare("flip coefficient", "0.015 (other scaling)", flips[1].coefficient)
    studio.compare("later doublings at h", "", [flips[period].at for period in (2, 4, 8, 16)])

    studio.diagrams("fig1-3-flip", "Period doubling in the step (Figures 1 and 3)", {}, "h", (2, 3), "SI")
    studio.diagrams("fig1-enlarged", "The end of the cascade (Figure 1)", {}, "h", (2.78, 2.92), "S")
    steps = {
        2.5: "period 2",
        2.75: "period 4",
        2.8: "period 8",
        2.82: "period 16",
        2.9: "period 12",
        2.95: "chaos",
    }
    regimes = studio.attractors("fig2-portraits", {}, "h", list(steps), columns=3)
    for (step, printed), regime in zip(steps.items(), regimes, strict=True):
        studio.compare(f"h = {step}", printed, regime)

    analysis = fracbif.analyze(MODEL, fixed=CASE_2, along={"alpha": (0.8, 0.99)})
    onset = losses(analysis, "neimark-sacker")[1]
    studio.compare("case 2: Neimark-Sacker at alpha", "0.826", onset.at)
    studio.compare("Neimark-Sacker coefficient", "-0.778 (other scaling)", onset.coefficient)

    title = "From an invariant circle to chaos (Figures 4 and 6)"
    studio.diagrams("fig4-6-neimark-sacker", title, CASE_2, "alpha", (0.8, 0.99), "SI")
    # The text names only 0.913 and 0.921. The other orders are our choice.
    orders = [0.82, 0.83, 0.85, 0.87, 0.9, 0.913, 0.921, 0.96, 0.99]
    regimes = studio.attractors("fig5-portraits", CASE_2, "alpha", orders, columns=3)
    for order, printed in ((0.913, "quasi-periodic"), (0.921, "period 13")):
        studio.compare(f"alpha = {order}", printed, regimes[orders.index(order)])
