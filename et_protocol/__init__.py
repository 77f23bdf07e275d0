"""An I2C analyzer for LED drivers."""

__version__ = "1.0.0"
