"""A register: its place, its layout, and the quantities that follow from it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from construct import ConstructError

from ..errors import InputError, choices
from ..records import Field, Fields, Value
from .layout import UNDEFINED, Bits, take_apart, value_text


class Derived:
    """A quantity that rests on more than one field.

    `formula` gets the values of `inputs`: fields of the same register ("duty"), fields of another
    ("FLASH_PERIOD.period") or options ("rext"). If one is unknown, so is the quantity.
    """

    def __init__(self, name: str, unit: str | None, formula: Callable[..., Value], *inputs: str) -> None:
        self.name = name
        self.unit = unit
        self.formula = formula
        self.inputs = inputs


class Effect(NamedTuple):
    """What a written value does, where it is not simply stored."""

    reset: bool = False
    """All registers return to their reset values."""
    keep: int = 0
    """These bits stay as they were."""
    nack: bool = False
    """The chip refuses the byte, and acts on it all the same."""


class Input(NamedTuple):
    """The value of another register's field, or of an option."""

    value: Value
    assumed: bool


class Register:
    """One byte of a chip's map. `reset` is None where the datasheet gives none.

    A `volatile` register changes by itself, so a read is not held against the last write.
    """

    def __init__(
        self,
        offset: int,
        name: str,
        *,
        reset: int | None,
        layout: Any,
        derived: Sequence[Derived] = (),
        effect: Callable[[int], Effect | None] | None = None,
        volatile: bool = False,
    ) -> None:
        self.offset = offset
        self.name = name
        self.reset = reset
        self.derived = tuple(derived)
        self.effect = effect
        self.volatile = volatile
        self._layout = layout
        self.kind = (id(layout), self.derived, effect)
        """Equal for registers in which a value means the same."""
        with self.blamed():
            if not isinstance(name, str) or not name.isidentifier():
                raise InputError("its name must be letters, digits and _, and follow the offset")
            if not _is_byte(offset) or not (reset is None or _is_byte(reset)):
                raise InputError(f"offset {offset!r} and reset value {reset!r} must be from 0 to 0xFF")
            self.bits: Mapping[str, Bits] = {bits.name: bits for bits in take_apart(layout)}
            self._check_derived()
        inputs = dict.fromkeys(name for derived in self.derived for name in derived.inputs)
        self.outside = tuple(name for name in inputs if name not in self.bits)
        """The inputs of derived fields that are not in this register."""
        self._explained = {name for name in inputs if name in self.bits and not self.bits[name].unit}
        self._shown = [bits for bits in self.bits.values() if not bits.ignored]
        sources = [*(bits.name for bits in self._shown), *self.outside]
        self._places = [[sources.index(name) for name in derived.inputs] for derived in self.derived]
        """Where the inputs of each derived field are, among the shown fields and then those outside."""
        self._own: dict[int, tuple[Field, ...]] = {}

    def _check_derived(self) -> None:
        names = set(self.bits)
        for derived in self.derived:
            if derived.name in names:
                raise InputError(f"field {derived.name}: the name is used twice")
            if not any(name in self.bits for name in derived.inputs):
                raise InputError(f"field {derived.name}: no input is one of {choices(self.bits)}")
            for name in derived.inputs:
                if name in self.bits and self.bits[name].ignored:
                    raise InputError(f"field {derived.name}: its input {name} is Ignored")
            names.add(derived.name)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"register {self.name}: {error}") from None

    def parse(self, raw: int) -> tuple[Field, ...]:
        """Every field of the layout, highest first."""
        return tuple([bits.field(raw) for bits in self.bits.values()])

    def build(self, **values: Value | Field) -> int:
        """The byte for these physical values, or for fields from `parse`. Fields left out are 0."""
        with self.blamed():
            for name in values.keys() - self.bits.keys():
                raise InputError(f"no field {name}; it has {choices(self.bits)}")
            wanted = {}
            for name, bits in self.bits.items():
                value = values[name] if name in values else bits.field(0)
                wanted[name] = bits.parsed(value.raw) if isinstance(value, Field) else value
            try:
                return int(self._layout.build(wanted)[0])
            except ConstructError as error:
                raise InputError(" ".join(str(error).split())) from None

    def fields(self, raw: int, outside: Sequence[Input], known: int = 0xFF) -> Fields:
        """What the user sees: no don't-care bits, and the derived fields too.

        `outside` has the values of `self.outside`. Bits that are not in `known` are assumed.
        """
        own = self._own.get(raw) or self._own.setdefault(raw, self._own_fields(raw))
        if known != 0xFF:
            own = tuple(
                field._replace(assumed=True) if bits.mask & ~known else field
                for bits, field in zip(self._shown, own)
            )
        fields = [*own]
        sources: tuple[Field | Input, ...] = (*own, *outside)
        for derived, places in zip(self.derived, self._places):
            values, assumed, first = [], False, None
            for place in places:
                source = sources[place]
                first = first or (source if isinstance(source, Field) else None)
                values.append(source.value)
                assumed |= source.assumed
            try:
                value = None if None in values else derived.formula(*values)
                text = value_text(value, derived.unit)
            except Exception as error:  # the formula is the chip author's
                raise InputError(
                    f"register {self.name}: field {derived.name}: 0x{raw:02X} raises {error!r}"
                ) from None
            assert first
            assumed &= value is not None
            field = (
                derived.name,
                first.raw,
                value,
                derived.unit,
                text,
                assumed,
                first.high,
                first.low,
                False,
            )
            fields.append(tuple.__new__(Field, field))
        return Fields(fields)

    def _own_fields(self, raw: int) -> tuple[Field, ...]:
        fields = [bits.field(raw) for bits in self._shown]
        return tuple(
            field._replace(quiet=True) if field.name in self._explained and field.value is not None else field
            for field in fields
        )

    def faults(self, raw: int) -> list[tuple[str, Field]]:
        """The rule that each field breaks if `raw` is written."""
        return [
            ("invalid-value" if field.text == UNDEFINED else "reserved-bits", field)
            for bits, field in zip(self.bits.values(), self.parse(raw))
            if field.text == UNDEFINED or (bits.must_be_zero and field.raw)
        ]


def _is_byte(value: object) -> bool:
    return isinstance(value, int) and 0 <= value <= 0xFF
