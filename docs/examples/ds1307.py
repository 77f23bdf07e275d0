"""DS1307 real-time clock, as an example of a chip module of your own."""

from construct import Bit, BitsInteger, BitStruct, Enum, Octet

from et_protocol.registers import I2C, Bcd, Chip, Choice, Derived, Register, Scaled, Zero


def hour_of_day(mode: str, code: int) -> int | None:
    """In 12-hour mode bit 5 means PM. In 24-hour mode it belongs to the tens."""
    if mode == "24h":
        hour = 10 * (code >> 4) + (code & 15)
        return hour if code & 15 <= 9 and hour <= 23 else None
    hour = 10 * (code >> 4 & 1) + (code & 15)
    return hour % 12 + 12 * (code >> 5) if code & 15 <= 9 and 1 <= hour <= 12 else None


# The clock runs on a battery, so no reset value can be assumed. It also counts, so it is volatile.
# fmt: off
CLOCK = [
    Register(0x00, "SECONDS", reset=None, volatile=True, layout=BitStruct(
        "clock"  / Enum(Bit, running=0, halted=1),
        "second" / Bcd(BitsInteger(7), 0, 59),
    )),
    Register(0x01, "MINUTES", reset=None, volatile=True, layout=BitStruct(
        "zero"   / Zero(1),
        "minute" / Bcd(BitsInteger(7), 0, 59),
    )),
    Register(0x02, "HOURS", reset=None, volatile=True, layout=BitStruct(
        "zero" / Zero(1),
        "mode" / Choice(Bit, "24h", "12h"),
        "code" / BitsInteger(6),
    ), derived=[Derived("hour", None, hour_of_day, "mode", "code")]),
    Register(0x03, "DAY", reset=None, volatile=True, layout=BitStruct(
        "zero"    / Zero(5),
        "weekday" / Bcd(BitsInteger(3), 1, 7),
    )),
    Register(0x04, "DATE", reset=None, volatile=True, layout=BitStruct(
        "zero" / Zero(2),
        "date" / Bcd(BitsInteger(6), 1, 31),
    )),
    Register(0x05, "MONTH", reset=None, volatile=True, layout=BitStruct(
        "zero"  / Zero(3),
        "month" / Bcd(BitsInteger(5), 1, 12),
    )),
    Register(0x06, "YEAR", reset=None, volatile=True, layout=BitStruct(
        "year" / Bcd(Octet),
    )),
]
CONTROL = Register(0x07, "CONTROL", reset=None, layout=BitStruct(
    "out"       / Bit,
    "zero_high" / Zero(2),
    "sqwe"      / Enum(Bit, off=0, on=1),
    "zero_low"  / Zero(2),
    "rate"      / Scaled(BitsInteger(2), "Hz", lambda code: (1, 4096, 8192, 32768)[code]),
))
# fmt: on
BYTE = BitStruct("data" / Octet)
RAM = [Register(0x08 + n, f"RAM{n}", reset=None, layout=BYTE) for n in range(56)]

DS1307 = Chip(
    "ds1307",
    "Real-time clock with 56 bytes of RAM",
    interface=I2C(addresses=[0x68], pointer_bits=6, mode="standard"),  # the pointer wraps from 0x3F to 0x00
    registers=[*CLOCK, CONTROL, *RAM],
)
