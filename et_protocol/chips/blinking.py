"""The blink timer that ET6326 has once and ET6309 has for each group of three LEDs.

Both datasheets give the same tables: flash period, flash on timer, ramp times and LED current.
"""

from collections.abc import Callable
from typing import NamedTuple

from construct import Bit, BitsInteger, BitStruct, Enum, Nibble, Octet

from ..registers import Choice, Derived, Output, Problem, Register, Scaled, Standing, View
from ..units import number_text

RAMP_SCALES = {"1x": 1, "2x_slower": 2, "4x_slower": 4, "8x_faster": 1 / 8}
NO_FADE_MS = 2
"""The ramp of code 0, at any scale."""

RAMP_SHAPE = Enum(Bit, s_curve=0, linear=1)
RAMP_SCALE = Choice(BitsInteger(2), *RAMP_SCALES)
TIMER_MODES = ("mode1", "mode2", "mode3", "mode4")
LED_MODES = ("off", "on", "thread1", "thread2")

# fmt: off
_PERIOD = BitStruct(
    "ramp"   / RAMP_SHAPE,
    "period" / Scaled(BitsInteger(7), "ms", lambda code: (code + 1) * 128),
)
_ON_TIME = BitStruct(
    "duty" / Scaled(Octet, "%", lambda code: code * 100 / 256),
)
_RAMP_RATE = BitStruct(
    "tfall" / Nibble,
    "trise" / Nibble,
)
# fmt: on


def current_ma(code: int) -> float:
    return (min(code, 191) + 1) * 0.125


def ramp_ms(code: int, scale: str) -> float:
    return code * 128 * RAMP_SCALES[scale] if code else NO_FADE_MS


def period_register(offset: int, name: str) -> Register:
    return Register(offset, name, reset=0x00, layout=_PERIOD)


def on_time_register(offset: int, name: str, period: str) -> Register:
    on_time = Derived("on_time", "ms", lambda duty, period: period * duty / 100, "duty", period + ".period")
    return Register(offset, name, reset=0x01, layout=_ON_TIME, derived=[on_time])


def ramp_register(offset: int, name: str, scale: str) -> Register:
    derived = [Derived("rise", "ms", ramp_ms, "trise", scale), Derived("fall", "ms", ramp_ms, "tfall", scale)]
    return Register(offset, name, reset=0x00, layout=_RAMP_RATE, derived=derived)


class Timer(NamedTuple):
    """Where a timer's settings are. `suffix` follows the names of its registers."""

    suffix: str
    mode: str
    delay: str | None = None
    running: str | None = None


class Led(NamedTuple):
    """One channel: where its mode and its current are, and what else it depends on."""

    name: str
    mode: str
    current: str
    timer: Timer
    shutdown: Callable[[View], str | None]
    """Why the chip is shut down, if it is."""

    def output(self, chip: View) -> Output:
        if why := self.shutdown(chip):
            return Output(self.name, "off", reason="chip shut down", note=why)
        mode = chip[self.mode]
        if mode == "off":
            return Output(self.name, "off", reason="switched off")
        if mode == "on":
            return Output(self.name, "on", chip[self.current])
        timer = self.timer
        if timer.running and not chip[timer.running]:
            return Output(self.name, "off", reason="blinking stopped", note=f"{timer.running} is 0")
        register = self._on_timer(chip)
        if register and not chip[register + ".duty"]:
            return Output(self.name, "off", reason="on time 0")
        period = chip[f"FLASH_PERIOD{timer.suffix}.period"]
        note = None
        if period is None:
            note = "one shot"
        elif register != "FLASH_TON1" + timer.suffix:
            note = f"{mode} in timer {chip[timer.mode]}"
        return Output(
            self.name,
            "blink",
            chip[self.current],
            period_ms=period,
            on_ms=chip[register + ".on_time"] if register else None,
            rise_ms=chip[f"RAMP_RATE{timer.suffix}.rise"],
            fall_ms=chip[f"RAMP_RATE{timer.suffix}.fall"],
            delay_ms=chip[timer.delay] if timer.delay else 0,
            ramp=chip[f"FLASH_PERIOD{timer.suffix}.ramp"],
            timing_unknown=note is not None,
            note=note,
        )

    def _on_timer(self, chip: View) -> str | None:
        """The register with this LED's on time. In timer mode 1, thread 2 repeats thread 1."""
        mode = chip[self.mode]
        if mode == "thread1" or (mode == "thread2" and chip[self.timer.mode] == "mode1"):
            return "FLASH_TON1" + self.timer.suffix
        return "FLASH_TON2" + self.timer.suffix if mode == "thread2" else None

    def _in_use(self, chip: View) -> str | None:
        """The on-time register of a blink that is running. Its current does not matter to the rules."""
        timer = self.timer
        register = self._on_timer(chip)
        if not register or self.shutdown(chip) or (timer.running and not chip[timer.running]):
            return None
        seen = chip.known(register) or chip.known("RAMP_RATE" + timer.suffix)
        return register if seen and chip[register + ".on_time"] else None

    def ramp_truncated(self, chip: View) -> Problem | None:
        if not (register := self._in_use(chip)):
            return None
        on, rise = chip[register + ".on_time"], chip[f"RAMP_RATE{self.timer.suffix}.rise"]
        if on >= rise:
            return None
        return Problem(
            "ramp-truncated",
            f"{self.name} is on for {number_text(on)} ms but needs {number_text(rise)} ms to rise, "
            "so it never reaches its current; lengthen the on time or shorten the rise",
        )

    def timer_overrun(self, chip: View) -> Problem | None:
        if not (register := self._in_use(chip)):
            return None
        suffix = self.timer.suffix
        parts = {"on": chip[register + ".on_time"]}
        if register == "FLASH_TON2" + suffix:
            parts = {"thread 1": chip[f"FLASH_TON1{suffix}.on_time"]} | parts
        if (fall := chip[f"RAMP_RATE{suffix}.fall"]) != NO_FADE_MS:
            parts["fall"] = fall
        period = chip[f"FLASH_PERIOD{suffix}.period"]
        if sum(parts.values()) <= period:
            return None
        total = " + ".join(f"{name} {number_text(ms)} ms" for name, ms in parts.items())
        return Problem(
            "timer-overrun",
            f"{self.name} needs {total}, more than its period of {period} ms, so it is cut off; "
            "lengthen the period or shorten these times",
        )


def blink_rules(leds: list[Led]) -> list[Standing]:
    return [Standing(check) for led in leds for check in (led.ramp_truncated, led.timer_overrun)]
