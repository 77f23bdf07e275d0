"""The interface behind which every reader stands."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Message
from .source import Source

Times = NDArray[np.int64]
Levels = NDArray[np.unsignedinteger[Any]]

LATEST = 1 << 61
"""No time has more ticks."""
MOST_AT_ONCE = 64
"""Channels that one call of `Waveform.edges` can return."""


class Edges(NamedTuple):
    """A chunk of rows, never empty. A row holds from its time until the next row.

    Times rise strictly, within a chunk and from one to the next, and stay within ±LATEST. The first row of a
    capture gives the opening levels, and the last row its end. A row may repeat the levels before it.
    """

    times: Times
    levels: Levels
    """Bit n is the nth channel that was asked for. The type is `level_type`'s."""
    unknown: Levels | None = None
    """The same bits, set where a channel is `x`; None if none is."""


def level_type(channels: int) -> np.dtype[np.unsignedinteger[Any]]:
    return np.min_scalar_type((1 << max(channels, 1)) - 1)


class Channel(NamedTuple):
    name: str
    aliases: tuple[str, ...] = ()
    """Other names that select it, such as a scoped one. The first tells it from its namesakes."""


class Capture:
    format: str
    """The format's name, for the user."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tick: Fraction | None = None
        """Seconds per unit of time; None if the file does not say."""
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        """Tell the user what was inferred or left out; once, though a file may be read twice."""
        if text not in self.notes:
            self.notes.append(text)


class Waveform(Capture, ABC):
    """Logic levels over time. The constructor reads the header; `edges` streams the rest."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.channels: list[Channel] = []
        self.vectors: list[str] = []
        """The names of signals that are not one bit wide, to explain why they cannot be chosen."""
        self.counts_samples = False
        """Whether times are sample numbers, so that --samplerate gives them their scale."""
        self.sample_period: Fraction | None = None
        """In seconds, where the file states it or has a row for each sample."""
        self.rounding: Fraction | None = None
        """In seconds: the last digit of the times, where they were saved with only a few."""
        self.exact = False
        """Whether the times come from a simulator, not from sampling."""
        self.stated_buses: list[tuple[int, int]] = []
        """The SCL and SDA channels of each I2C bus that the file itself names."""

    @abstractmethod
    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        """The given channels from the start of the capture. It may be called again, and left unfinished."""


class Log(Capture, ABC):
    """Traffic that another tool has already decoded."""

    named_addresses: Collection[int] = ()
    """Those of the chips that the user named. Set before `messages`, they settle what a file leaves open."""

    def buses(self) -> Mapping[str, set[int]]:
        """The addresses seen on each bus, for a format that can hold several."""
        return {}

    @abstractmethod
    def messages(self, bus: str | None) -> Iterator[Message]:
        """In time order. `bus` is a key of `buses()`, or None where that is empty."""
