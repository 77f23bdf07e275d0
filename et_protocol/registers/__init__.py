"""The grammar kit: all that a chip module needs besides construct. See docs/own-chips.md.

The names in `__all__` are kept in every release. The others serve built-in chips, and may change.
"""

from ..records import Output
from .chip import I2C, Chip, Framing, OnWrite, Option, Problem, Standing, View, Write
from .chip import Pins as Pins
from .chip import SclTimeout as SclTimeout
from .fields import Bcd, Choice, Ignored, Scaled, Zero
from .fields import Remark as Remark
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
    "Problem",
    "Register",
    "Scaled",
    "Standing",
    "View",
    "Write",
    "Zero",
]
