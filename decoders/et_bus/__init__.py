"""Put on SCL and SDA to check any I2C bus: cut bytes, spikes, stray STARTs and STOPs, and the nine timing
limits of the I2C specification. Use it beside the I2C decoder, which passes over all of these.
"""

import os

# The installer puts a copy of the package `shell` here. In a checkout, it is found in et_protocol.
__path__.append(os.path.join(os.path.realpath(__path__[0]), os.pardir, os.pardir, "et_protocol", "sigrok"))

from .pd import Decoder as Decoder
