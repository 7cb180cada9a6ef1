"""From places in a sweep's grid to the parameters and initial values there."""

import numpy as np
from numpy.typing import NDArray

from fracbif.model.points import Points, check_fixed, resolve
from fracbif.results.header import Header


class Resolver:
    def __init__(self, header: Header) -> None:
        self._header = header
        self._memory = header.settings["scheme"] != "piecewise"
        self.fixed = check_fixed(
            header.model, header.settings["fixed"], list(header.axes), memory=self._memory
        )

    def points(self, indices: NDArray[np.int64]) -> Points:
        given = {**self.fixed, **self._header.coordinates(indices)}
        return resolve(self._header.model, given, len(indices), memory=self._memory)
