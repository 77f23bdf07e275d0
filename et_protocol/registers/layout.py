"""A register's BitStruct, checked and taken apart. construct's errors stop here."""

from functools import cache
from typing import Any

from construct import ConstructError, Enum, Renamed, Struct, Transformed

from ..errors import InputError
from ..records import Field, Value
from ..units import number_text, plural
from .fields import Bcd, Choice, Ignored, Reading, Remark, Scaled, Zero


def value_text(value: Value, unit: str | None) -> str:
    if value is None:
        return "unknown"
    text = value if isinstance(value, str) else number_text(value, 1 if unit == "%" else 3)
    return f"{text} {unit}" if unit else text


class Bits:
    """One named field of a layout, at its place in the byte."""

    def __init__(self, member: Any, high: int) -> None:
        self.name: str = member.name
        self._construct = member.subcon
        while isinstance(self._construct, Renamed):  # `* "text"` wraps it once more
            self._construct = self._construct.subcon
        try:
            self.width: int = self._construct.sizeof()
        except (ConstructError, AttributeError, TypeError):
            raise InputError(f"field {self.name}: it needs a fixed number of bits") from None
        if self.width < 1:
            raise InputError(f"field {self.name}: it has no bits")
        self.high = high
        self.low = high - self.width + 1
        self.mask = ((1 << self.width) - 1) << max(self.low, 0)
        self.unit: str | None = self._construct.unit if isinstance(self._construct, Scaled) else None
        self.must_be_zero = isinstance(self._construct, Zero)
        self.ignored = isinstance(self._construct, Ignored)
        self.bcd = isinstance(self._construct, Bcd)
        self._fields: dict[int, Field] = {}
        self._check_names()

    def _check_names(self) -> None:
        """construct accepts a name for a code that the field's bits cannot hold."""
        names: dict[int, str] = {}
        if isinstance(self._construct, Enum):
            names = self._construct.decmapping
        elif isinstance(self._construct, Choice):
            names = dict(enumerate(self._construct.names))
        for code, name in names.items():
            if code >> self.width:
                raise InputError(
                    f"field {self.name}: {name} has code {code}, too big for {plural(self.width, 'bit')}"
                )

    def field(self, raw: int) -> Field:
        """This field of the register value `raw`."""
        code = (raw & self.mask) >> self.low
        return self._fields.get(code) or self._fields.setdefault(code, self._decode(code))

    def parsed(self, code: int) -> Any:
        """What construct makes of a code, and builds it from again."""
        return self._construct.parse(bytes([code >> place & 1 for place in reversed(range(self.width))]))

    def _decode(self, code: int) -> Field:
        try:
            meaning = self.parsed(code)
        except Exception as error:  # the formula is the chip author's
            raise InputError(f"field {self.name}: code {code} raises {error!r}") from None
        if isinstance(meaning, Reading):
            meaning = meaning.meaning
        elif isinstance(self._construct, Enum):
            meaning = str(meaning) if isinstance(meaning, str) else None
        elif meaning is None:
            raise InputError(f"field {self.name}: Padding hides its bits; use Zero or Ignored")
        if isinstance(meaning, Remark):
            value, text, assumed = meaning
        elif meaning is None:
            value, text, assumed = None, UNDEFINED, False
        elif isinstance(meaning, (int, float, str)):
            value = int(meaning) if isinstance(meaning, bool) else meaning
            text, assumed = value_text(value, self.unit), False
        else:
            raise InputError(f"field {self.name}: code {code} gives {meaning!r}, not a number or a name")
        quiet = self.ignored or (self.must_be_zero and not code)
        return Field(self.name, code, value, self.unit, text, assumed, self.high, self.low, quiet)


UNDEFINED = "undefined"
"""The text of a code that the datasheet does not define."""


@cache
def take_apart(layout: Any) -> tuple[Bits, ...]:
    """The fields of a BitStruct, highest first. Registers that share a layout share the result."""
    if not isinstance(layout, Transformed) or not isinstance(layout.subcon, Struct):
        raise InputError("its layout must be a construct BitStruct of fields with a fixed number of bits")
    fields: list[Bits] = []
    high = 7
    for member in layout.subcon.subcons:
        if not member.name:
            raise InputError(f"the field at bit {high} has no name; name reserved bits, with Zero or Ignored")
        if any(member.name == field.name for field in fields):
            raise InputError(f"field {member.name}: the name is used twice")
        fields.append(Bits(member, high))
        high -= fields[-1].width
    if high != -1:
        widths = ", ".join(f"{field.name} {field.width}" for field in fields)
        raise InputError(f"its fields have {7 - high} bits, not 8 ({widths})")
    return tuple(fields)
