"""Put on the EN and CHSW pins of a T6326A white LED driver to see which of its four LEDs are lit, and at
what current. This chip has no I2C.
"""

import os

# The installer puts a copy of the package `shell` here. In a checkout, it is found in et_protocol.
__path__.append(os.path.join(os.path.realpath(__path__[0]), os.pardir, os.pardir, "et_protocol", "sigrok"))

from .pd import Decoder as Decoder
