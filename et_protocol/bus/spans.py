"""The times of a message's bytes, kept out of memory where the message is endless."""

import weakref
from array import array
from collections.abc import Iterable, Sequence
from typing import IO, overload

_IN_MEMORY = 1 << 14


class Spans(Sequence[int]):
    """Grows at its end. All but the latest entries move to a temporary file."""

    def __init__(self) -> None:
        self._latest: list[int] = []
        self._file: IO[bytes] | None = None
        self._filed = 0

    def extend(self, times: Iterable[int]) -> None:
        if len(self._latest) > _IN_MEMORY:
            if not self._file:
                import tempfile

                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(8 * self._filed)
            self._file.write(array("q", self._latest[:-2]))
            self._filed += len(self._latest) - 2
            del self._latest[:-2]
        self._latest += times

    def drop_last_byte(self) -> None:
        del self._latest[-2:]

    def without_second_byte(self) -> Sequence[int]:
        """With the first two bytes as one, as a 10-bit address has them."""
        joined = Spans()
        joined.extend((self[0], self[3]))
        for first in range(4, len(self), _IN_MEMORY):
            joined.extend(self[first : first + _IN_MEMORY])
        return joined.settled()

    def settled(self) -> Sequence[int]:
        """A plain list, where all is in memory."""
        return self if self._file else self._latest

    def __len__(self) -> int:
        return self._filed + len(self._latest)

    @overload
    def __getitem__(self, index: int) -> int: ...

    @overload
    def __getitem__(self, index: slice) -> list[int]: ...

    def __getitem__(self, index: int | slice) -> int | list[int]:
        if not isinstance(index, slice):
            index = range(len(self))[index]
            return self[index : index + 1][0]
        first, last, step = index.indices(len(self))
        filed = array("q")
        if self._file and first < min(last, self._filed):
            self._file.seek(8 * first)
            filed.frombytes(self._file.read(8 * (min(last, self._filed) - first)))
        return [*filed, *self._latest[max(first - self._filed, 0) : max(last - self._filed, 0)]][::step]
