"""KTD2026 and KTD2027, as differences from ET6326. Known from public drivers; no datasheet backs them."""

from construct import BitsInteger, BitStruct

from ..registers import Chip, Effect, Framing, Ignored, Register, Remark, Scaled, SclTimeout
from . import blinking, et6326
from .blinking import RAMP_SHAPE, Led
from .et6326 import LED_IOUT, LED_MODE

_ODD_PERIODS = {
    0: Remark(256, "256 ms, or 128 ms by some drivers", assumed=True),
    127: Remark(None, "one shot"),
}


def _status_effect(raw: int) -> Effect | None:
    return Effect(reset=True, nack=True) if raw & 0b111 == 0b111 else et6326.status_effect(raw)


# fmt: off
_STATUS = Register(0x00, "STATUS", reset=0x00, layout=et6326.STATUS, effect=_status_effect)
_FLASH_PERIOD = Register(0x01, "FLASH_PERIOD", reset=0x00, layout=BitStruct(
    "ramp"   / RAMP_SHAPE,
    "period" / Scaled(BitsInteger(7), "ms", lambda code: _ODD_PERIODS.get(code, 256 + code * 128)),
))
_MODES = ("led3" / LED_MODE, "led2" / LED_MODE, "led1" / LED_MODE)
# fmt: on
_LEDS = [
    Led(f"D{n}", f"LED_WORK_MODE.led{n}", f"LED{n}_IOUT.current", et6326.TIMER, et6326.asleep)
    for n in (1, 2, 3, 4)
]
_INTERFACE = et6326.INTERFACE._replace(scl_timeout=SclTimeout(600, et6326.needs_scl_high))

KTD2026 = Chip(
    "ktd2026",
    "Three-channel RGB LED driver, like ET6326",
    interface=_INTERFACE._replace(addresses=[0x30, 0x31, 0x32]),
    registers=[
        _STATUS,
        _FLASH_PERIOD,
        Register(0x04, "LED_WORK_MODE", reset=0x00, layout=BitStruct("unused" / Ignored(2), *_MODES)),
        *(register for register in et6326.REGISTERS if register.offset not in (0x00, 0x01, 0x04)),
    ],
    outputs=[led.output for led in _LEDS[:3]],
    rules=blinking.blink_rules(_LEDS[:3]),
    options=[Framing("increment")],
)

KTD2027 = KTD2026.like(
    "ktd2027",
    "Four-channel RGBW LED driver, like KTD2026",
    interface=_INTERFACE,
    registers=[
        Register(0x04, "LED_WORK_MODE", reset=0x00, layout=BitStruct("led4" / LED_MODE, *_MODES)),
        Register(0x09, "LED4_IOUT", reset=0x4F, layout=LED_IOUT),
    ],
    outputs=[led.output for led in _LEDS],
    rules=blinking.blink_rules(_LEDS),
)
