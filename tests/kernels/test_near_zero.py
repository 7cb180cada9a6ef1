"""States at or near zero, where tolerances, slopes and products lose their usual sizes."""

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
