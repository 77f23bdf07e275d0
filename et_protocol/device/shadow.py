"""A chip's registers as far as the capture tells them, and what follows from them."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import xor
from typing import Any, Literal, NamedTuple, TypeVar

from ..errors import InputError, choices
from ..records import Field, Fields, Output, RegisterState
from ..registers import Chip, Effect, Register
from ..registers.register import Input
from ..timebase import NEVER

Result = TypeVar("Result")
Source = Literal["written", "read", "reset", "assumed", "unknown"]

_CONTEXTS = 4
"""Tables of meanings that a register keeps, one for each state of the registers that it depends on."""
_MOVES = 48
"""Changes of a register that gather before the older ones are forgotten."""
_KNOWN = 0x100
"""Beside a register's eight bits: whether it is known."""


class Meaning:
    """All that follows from one value of one register, worked out once.

    `like` is the meaning of the same value in another context. Only its derived fields differ.
    """

    __slots__ = ("effect", "faults", "fields")

    def __init__(
        self, register: Register, raw: int, outside: Sequence[Input], like: "Meaning | None"
    ) -> None:
        self.fields = register.fields(raw, outside)
        self.faults: list[tuple[str, Field]] = like.faults if like else register.faults(raw)
        try:
            self.effect: Effect | None = like.effect if like else register.effect and register.effect(raw)
        except Exception as error:  # the function is the chip author's
            raise InputError(f"register {register.name}: its effect raises {error!r}") from None


class Cell:
    """One shadow register."""

    __slots__ = (
        "cleared",
        "contexts",
        "dependents",
        "firsts",
        "known",
        "learnt",
        "meanings",
        "moves",
        "outside",
        "raw",
        "readings",
        "register",
        "source",
        "written",
    )

    def __init__(self, register: Register) -> None:
        self.register = register
        self.raw = register.reset
        self.known = 0
        """The bits that are not merely assumed."""
        self.written = 0
        """The bits that the capture wrote."""
        self.source: Source = "unknown" if register.reset is None else "assumed"
        self.moves: list[tuple[int, int, int]] = []
        """Its latest changes, and the last of each bit: the bits that moved, and when."""
        self.learnt = (-NEVER, -NEVER)
        """When `known` last changed."""
        self.dependents: list[Cell] = []
        self.readings: set[str] = set()
        """Those of `Shadow.readings` that rest on it."""
        self.outside: tuple[Input, ...] | None = None
        """The inputs of its derived fields from elsewhere, until one of them changes."""
        self.meanings: dict[int, Meaning] = {}
        self.cleared: dict[int, Meaning] = {}
        """The values that break none of the chip's rules, whatever the other registers hold."""
        self.firsts: dict[int, Meaning] = {}
        """The first meaning that each value had. Registers of one kind share this, and the contexts."""
        self.contexts: dict[tuple[Input, ...], dict[int, Meaning]] = {}

    def forget_moves(self) -> None:
        kept: list[tuple[int, int, int]] = []
        unseen = 0xFF
        for move in reversed(self.moves):
            if move[0] & unseen or len(kept) < 4:
                kept.append(move)
                unseen &= ~move[0]
            elif not unseen:
                break
        self.moves = kept[::-1]

    def last_move(self, mask: int) -> tuple[int, int]:
        learnt = self.learnt if mask & _KNOWN else (-NEVER, -NEVER)
        for moved, start, end in reversed(self.moves) if mask & 0xFF else ():
            if moved & mask:
                return max((start, end), learnt)
        return learnt


class _Worked(NamedTuple):
    output: Output
    used: set[Cell]


class Shadow:
    def __init__(
        self, chip: Chip, address: int | None, options: Mapping[str, str | float], power_on: bool
    ) -> None:
        self.chip = chip
        self.address = address
        self.cells = {name: Cell(register) for name, register in chip.registers.items()}
        self.options = {
            name: Input(options.get(name, option.default), option.assumed and name not in options)
            for name, option in chip.options.items()
        }
        self.peers: list[Shadow] = []
        self.changed: set[Cell] = set()
        """Since the outputs were last worked out."""
        self.readings: dict[str, tuple[Any, Trail]] = {}
        """What a `Trail` got for a name, and from where, until one of those registers changes."""
        self._worked: list[_Worked] = []
        self._places: dict[str, tuple[Cell, str]] = {}
        kinds: dict[object, Cell] = {}
        for cell in self.cells.values():
            first = kinds.setdefault(cell.register.kind, cell)
            cell.firsts, cell.contexts = first.firsts, first.contexts
            for name in cell.register.outside:
                if name not in self.options:
                    self.place(name)[0].dependents.append(cell)
        if power_on:
            self.reset(-NEVER, -NEVER)

    def reset(self, start: int, end: int) -> None:
        for cell in self.cells.values():
            self.store(cell, cell.register.reset, 0xFF, start, end)
            cell.source, cell.written = "reset", 0

    def store(self, cell: Cell, raw: int | None, known: int, start: int, end: int) -> None:
        moved = (0 if raw == cell.raw else 0xFF) if raw is None or cell.raw is None else raw ^ cell.raw
        if known != cell.known:
            cell.known, cell.learnt = known, (start, end)
        elif not moved:
            return
        cell.raw = raw
        cell.moves.append((moved, start, end))
        if len(cell.moves) > _MOVES:
            cell.forget_moves()
        self.changed.add(cell)
        while cell.readings:
            self.readings.pop(cell.readings.pop(), None)
        for dependent in cell.dependents:
            dependent.outside, dependent.meanings = None, {}

    def as_at(self, time: int) -> "Shadow":
        """With the changes since then undone. It looks back no further than within one message."""
        if not any(cell.moves and cell.moves[-1][2] > time for cell in self.cells.values()):
            return self
        past = Shadow(self.chip, self.address, {}, False)
        past.options = self.options
        for cell, then in zip(self.cells.values(), past.cells.values()):
            if cell.raw is not None and cell.learnt[1] <= time:
                undone = [moved for moved, _, end in cell.moves if end > time]
                then.raw, then.known = reduce(xor, undone, cell.raw), cell.known
        return past

    def meaning(self, register: Register, raw: int) -> Meaning:
        """What `raw` means there, with the other registers as they are now."""
        cell = self.cells[register.name]
        if (outside := cell.outside) is None:
            cell.outside = outside = self._outside(register)
            if len(cell.contexts) >= _CONTEXTS and outside not in cell.contexts:
                cell.contexts.clear()
            cell.meanings = cell.contexts.setdefault(outside, {})
        if not (meaning := cell.meanings.get(raw)):
            meaning = cell.meanings[raw] = Meaning(register, raw, outside, cell.firsts.get(raw))
            cell.firsts.setdefault(raw, meaning)
        return meaning

    def _outside(self, register: Register) -> tuple[Input, ...]:
        inputs = []
        for name in register.outside:
            if name in self.options:
                inputs.append(self.options[name])
                continue
            cell, field_name = self.place(name)
            bits = cell.register.bits[field_name]
            if cell.raw is None:
                inputs.append(Input(None, False))
            else:
                field = bits.field(cell.raw)
                inputs.append(Input(field.value, field.assumed or bool(bits.mask & ~cell.known)))
        return tuple(inputs)

    def cell(self, name: str) -> Cell:
        return self.cells.get(name) or self.cells[self.chip.register(name).name]

    def place(self, name: str) -> tuple[Cell, str]:
        """The cell and the field's name for "REGISTER.field"."""
        if name not in self._places:
            owner, _, field = name.partition(".")
            cell = self.cell(owner)
            fields = [*cell.register.bits, *(derived.name for derived in cell.register.derived)]
            if field not in fields:
                raise InputError(f"register {owner} has no field '{field}'; it has {choices(fields)}")
            self._places[name] = (cell, field)
        return self._places[name]

    def fields(self, cell: Cell) -> Fields:
        register = cell.register
        if cell.raw is None:
            return Fields(
                Field(name, 0, None, bits.unit, "unknown", True, bits.high, bits.low)
                for name, bits in register.bits.items()
                if not bits.ignored
            )
        return register.fields(cell.raw, self._outside(register), cell.known)

    def registers(self) -> tuple[RegisterState, ...]:
        return tuple(
            RegisterState(
                cell.register.offset,
                name,
                cell.raw,
                "unknown" if cell.raw is None else cell.source,
                self.fields(cell),
            )
            for name, cell in self.cells.items()
        )

    def outputs(self) -> list[Output]:
        """Only those that rest on a changed register are worked out again."""
        if not self._worked:
            self._worked = [self._work_out(function) for function in self.chip.outputs]
        elif self.changed:
            for index, worked in enumerate(self._worked):
                if not self.changed.isdisjoint(worked.used):
                    self._worked[index] = self._work_out(self.chip.outputs[index])
        self.changed.clear()
        return [worked.output for worked in self._worked]

    def _work_out(self, function: Callable[["Trail"], Output]) -> _Worked:
        trail = Trail(self)
        output = trail.run(function)
        if not isinstance(output, Output):
            raise InputError(f"{self.chip.title}: an output function gives {output!r}, not an Output")
        current = 0.0 if output.mode == "off" else output.current_ma
        return _Worked(output._replace(current_ma=current, assumes=tuple(trail.assumes)), trail.used)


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
        shadow = self._shadow
        if not (reading := shadow.readings.get(name)):
            trail = Trail(shadow)
            reading = shadow.readings[name] = trail._read(name), trail
            for cell, _ in trail._bits:
                cell.readings.add(name)
        value, trail = reading
        self._bits += trail._bits
        if trail.assumes:
            self.assumes |= trail.assumes
        return value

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
        self._bits.append((cell, _KNOWN))
        return cell.raw is not None and cell.known != 0

    def unset(self, register: str) -> bool:
        cell = self._shadow.cell(register)
        self._bits.append((cell, _KNOWN | 0xFF))
        return cell.source == "reset"

    def peers(self) -> list["Trail"]:
        self._asked_peers = True
        trails = [Trail(peer) for peer in self._shadow.peers]
        for trail in trails:
            trail._bits, trail.assumes = self._bits, self.assumes
        return trails
