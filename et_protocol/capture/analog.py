"""Logic levels out of volts or ADC counts: a threshold with hysteresis, found from the data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating[Any]]

_OVER_RANGE = 1e30
"""Oscilloscopes write 9.9e37 or infinity for a sample that is off the screen."""
_HYSTERESIS = 0.1
"""To either side of the middle, as a share of the swing. The 30 % and 70 % of the I2C specification would
miss a weak ACK, and a clock that never reaches its top."""
_WIDEST_HYSTERESIS = 0.2
"""That of the specification, to which noise widens it."""
_STEADY_HIGH = 0.8
"""Volts from which a line that never moves counts as high."""


class Threshold(NamedTuple):
    low: float
    high: float
    steady: bool = False
    """The samples have no two levels, only noise around `low`."""

    def describe(self, name: str) -> str:
        if self.steady:
            return f"{name} is analog and stays near {self.low:.4g}"
        return f"{name} is analog; taken as low below {self.low:.4g} and as high above {self.high:.4g}"


class Histogram:
    """Counts samples by their first 20 bits as a float32, which needs no range in advance."""

    def __init__(self) -> None:
        self._keys = np.zeros(0, np.uint32)
        self._counts = np.zeros(0, np.float64)

    def add(self, samples: Samples) -> None:
        with np.errstate(invalid="ignore"):
            usable = samples[np.abs(samples) < _OVER_RANGE].astype(np.float32)
        keys, counts = np.unique(usable.view(np.uint32) & np.uint32(0xFFFFF000), return_counts=True)
        self._keys, places = np.unique(np.concatenate((self._keys, keys)), return_inverse=True)
        self._counts = np.bincount(places, np.concatenate((self._counts, counts))).astype(np.float64)

    def threshold(self) -> Threshold:
        if not len(self._keys):
            return Threshold(0, 0, steady=True)
        values = self._keys.view(np.float32).astype(np.float64)
        order = np.argsort(values)
        values, counts = values[order], self._counts[order]
        # The extremes, less a few spikes, make a first guess: an idle bus has too few lows for a percentile.
        total = np.cumsum(counts)
        spikes = min(8.0, total[-1] // 100)
        low, high = values[np.searchsorted(total, [spikes + 0.5, total[-1] - spikes - 0.5])].tolist()
        noise = 0.0
        for _ in range(3 if low < high else 0):
            below = values < (low + high) / 2
            low, high = _median(values[below], counts[below]), _median(values[~below], counts[~below])
            noise = _median(abs(values[below] - low), counts[below])
            noise += _median(abs(values[~below] - high), counts[~below])
        swing = high - low
        if swing <= max(2.5 * noise, 0.04 * max(abs(low), abs(high))):
            middle = _median(values, counts)
            return Threshold(middle, middle, steady=True)
        margin = min(max(swing * _HYSTERESIS, 2.5 * noise), swing * _WIDEST_HYSTERESIS)
        return Threshold(low + swing / 2 - margin, low + swing / 2 + margin)


def _median(values: NDArray[np.float64], counts: NDArray[np.float64]) -> float:
    order = np.argsort(values)
    total = np.cumsum(counts[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])


class Comparator:
    """Turns one channel's samples into levels, chunk after chunk."""

    def __init__(self, threshold: Threshold) -> None:
        self._threshold = threshold
        self._level: bool | None = None

    def levels(self, samples: Samples) -> NDArray[np.uint8]:
        low, high, steady = self._threshold
        if steady or not len(samples):
            return np.full(len(samples), low > _STEADY_HIGH, np.uint8)
        with np.errstate(invalid="ignore"):
            if self._level is None:
                self._level = bool(samples[0] > (low + high) / 2)
            above = np.concatenate(([self._level], samples > high))
            decided = above[1:] | (samples < low)
        levels: NDArray[np.bool_] = above[np.maximum.accumulate(decided * np.arange(1, len(above)))]
        self._level = bool(levels[-1])
        return levels.view(np.uint8)
