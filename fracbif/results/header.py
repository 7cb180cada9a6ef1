"""What a result says about the sweep that made it: enough to repeat that sweep."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracbif._version import __version__
from fracbif.model.model import Model


@dataclass(frozen=True, eq=False)
class Header:
    model: Model
    axes: Mapping[str, NDArray[np.float64]]
    log_axes: frozenset[str]
    settings: Mapping[str, Any]  # "fixed", and each option that affects answers
    title: str = ""
    study: str | None = None
    model_argument: str | None = None
    version: str = __version__

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def digest(self) -> str:
        """Lets an open result notice that another sweep has taken its file's name."""
        described = json.dumps([self.model.text, list(self.axes), self.shape, dict(self.settings)])
        digest = hashlib.sha256(described.encode())
        for values in self.axes.values():
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()

    def positions(self, indices: NDArray[np.int64]) -> dict[str, NDArray[np.int64]]:
        """The place along each axis of the points with these flat (row-major) indices."""
        places = {}
        for name in list(self.axes)[:0:-1]:
            quotient = indices // len(self.axes[name])  # several times faster than divmod
            places[name] = indices - quotient * len(self.axes[name])
            indices = quotient
        return {name: places.get(name, indices) for name in self.axes}

    def coordinates(self, indices: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        return {name: self.axes[name][places] for name, places in self.positions(indices).items()}
