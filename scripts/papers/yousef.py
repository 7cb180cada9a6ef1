"""Yousef, Rida, Gouda and Zaki, On dynamics of a fractional-order SIRS epidemic model with standard
incidence rate and its discretization."""

import fracbif
from papers.studio import Studio, losses

MODEL = "sirs"
# Each figure's values and range of orders. The text gives no orders: those of the portraits are our choice.
FIGURES = {
    1: ({"h": 0.6}, (0.5, 1), (0.82, 0.79, 0.7, 0.6, 0.58, 0.56)),
    2: (
        {"a": 2.85, "b": 1.51, "c": 1.35, "m": 1.85, "h": 0.88},
        (0.7, 1),
        (0.92, 0.89, 0.84, 0.8, 0.78, 0.76),
    ),
}


def reproduce(studio: Studio) -> None:
    for number, (fixed, ends, orders) in FIGURES.items():
        onset = losses(fracbif.analyze(MODEL, fixed=fixed, along={"alpha": ends}), "neimark-sacker")[1]
        studio.compare(f"Figure {number}: Neimark-Sacker at alpha", "", onset.at)
        studio.compare(f"Figure {number}: angle and coefficient", "", [onset.angle, onset.coefficient])
        regimes = studio.attractors(f"fig{number}-portraits", fixed, "alpha", orders, columns=3)
        regimes += studio.regimes(fixed, "alpha", ends[:1])
        for order, regime in zip([*orders, ends[0]], regimes, strict=True):
            studio.compare(f"Figure {number}: alpha = {order}", "", regime)
        title = f"The orbit diagram behind Figure {number}"
        studio.diagrams(f"fig{number}-diagram", title, fixed, "alpha", ends, "I")
