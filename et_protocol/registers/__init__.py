"""The grammar kit: all that a chip module needs besides construct. See docs/own-chips.md."""

from ..records import Output
from .chip import (
    I2C,
    Chip,
    Framing,
    OnWrite,
    Option,
    Pins,
    Problem,
    SclTimeout,
    Standing,
    View,
    Write,
)
from .fields import Bcd, Choice, Ignored, Remark, Scaled, Zero
from .register import Derived, Effect, Register

__all__ = [
    "I2C",
    "Bcd",
    "Chip",
    "Choice",
    "Derived",
    "Effect",
    "Framing",
    "Ignored",
    "OnWrite",
    "Option",
    "Output",
    "Pins",
    "Problem",
    "Register",
    "Remark",
    "Scaled",
    "SclTimeout",
    "Standing",
    "View",
    "Write",
    "Zero",
]
