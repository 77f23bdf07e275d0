"""How much a reader takes before it refuses a file. All are far above real use."""

HEADER_BYTES = 64 << 20
"""A VCD's declarations."""
METADATA_BYTES = 1 << 20
"""The metadata in a zip, and the rows above a table."""
LINE_BYTES = 1 << 20
"""One line of a table or a log, or one VCD token."""
CHANNELS = 4096
"""Columns of a table, or channels of an analyzer's file."""
SIGNALS = 500_000
"""Signals of a simulation."""
ZIP_MEMBERS = 100_000
