"""What a chip's own functions see of its registers."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import InputError
from ..timebase import NEVER
from .cell import KNOWN, Cell, Reading
from .shadow import Shadow

Result = TypeVar("Result")


class Trail:
    """The `View` that outputs and rules get. It records what they look at."""

    __slots__ = ("_asked_peers", "_bits", "_shadow", "assumes")

    def __init__(self, shadow: Shadow) -> None:
        self._shadow = shadow
        self._asked_peers = False
        self._bits: list[tuple[Cell, int]] = []
        self.assumes: dict[str, None] = {}

    def run(self, function: Callable[..., Result], *more: object) -> Result:
        try:
            return function(self, *more)
        except InputError:
            raise
        except Exception as error:  # the function is the chip author's
            name = getattr(function, "__name__", "a function")
            raise InputError(f"{self._shadow.chip.title}: {name} raises {error!r}") from None

    @property
    def address(self) -> int | None:
        return self._shadow.address

    @property
    def used(self) -> set[Cell]:
        return {cell for cell, _ in self._bits}

    @property
    def constant(self) -> bool:
        """Whether nothing was looked at that can change."""
        return not (self._bits or self._asked_peers)

    @property
    def span(self) -> tuple[int, int]:
        """The last change of a bit that was looked at. Another LED's bits in the register do not count."""
        return max([cell.last_move(mask) for cell, mask in self._bits], default=(-NEVER, -NEVER))

    @property
    def first(self) -> tuple[Cell, int] | None:
        """The bits that were looked at first. The same function starts with them every time."""
        return self._bits[0] if self._bits else None

    def __getitem__(self, name: str) -> Any:
        value, bits, assumes = self._shadow.readings.get(name) or self._remember(name)
        self._bits += bits
        if assumes:
            self.assumes |= assumes
        return value

    def _remember(self, name: str) -> Reading:
        trail = Trail(self._shadow)
        reading = self._shadow.readings[name] = trail._read(name), trail._bits, trail.assumes
        for cell, _ in trail._bits:
            cell.readings.add(name)
        return reading

    def _read(self, name: str) -> Any:
        shadow = self._shadow
        if option := shadow.options.get(name):
            if option.assumed and option.value is not None:
                self.assumes[name] = None
            return option.value
        cell, field_name = shadow.place(name)
        register = cell.register
        if cell.raw is None:
            self._bits.append((cell, 0xFF))
            self.assumes[register.name] = None
            return None
        if bits := register.bits.get(field_name):
            self._bits.append((cell, bits.mask))
            field = bits.field(cell.raw)
            if field.assumed or bits.mask & ~cell.known:
                self.assumes[register.name] = None
            return field.value
        derived = next(derived for derived in register.derived if derived.name == field_name)
        values = [self[f"{register.name}.{one}" if one in register.bits else one] for one in derived.inputs]
        return None if None in values else derived.formula(*values)

    def known(self, register: str) -> bool:
        cell = self._shadow.cell(register)
        self._bits.append((cell, KNOWN))
        return cell.raw is not None and cell.known != 0

    def unset(self, register: str) -> bool:
        cell = self._shadow.cell(register)
        self._bits.append((cell, KNOWN | 0xFF))
        return cell.source == "reset"

    def peers(self) -> list["Trail"]:
        self._asked_peers = True
        trails = [Trail(peer) for peer in self._shadow.peers]
        for trail in trails:
            trail._bits, trail.assumes = self._bits, self.assumes
        return trails
