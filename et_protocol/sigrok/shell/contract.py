"""What the shell and the engines agree on: annotation classes, rows and option values.

An engine has one method, `feed(events)`. It answers with what to put, each as (start, end, output, data),
and with a wish, or None. On pins, that is the sample at which to feed it again though no pin moves.
Stacked, it is (interest, due): what it needs to hear of this message, and the sample from which any
message may bring a finding.
"""

PROTOCOL = 1
"""Goes up when an installed copy of the shell can no longer work with the engines."""

ANNOTATION, RECORD = range(2)
"""The outputs."""

EVERYTHING, BYTES, NOTHING = range(3)
"""The interests. With BYTES, the message's end brings nothing to put. NOTHING holds for its address, too."""

UNSET = "unset"
"""The value of an option that the user has not given."""

# PulseView colours an annotation by the places of its row and its class. In the first decoder trace of a
# view, these orders make errors red, warnings orange and pending findings pink, and the rest green or blue.
FIELD, WRITE, READ, ERROR, WARNING, HELD, CHANGE, INFO, POINTER, PENDING = range(10)
CHIP_CLASSES = (
    ("field", "Field"),
    ("write", "Register write"),
    ("read", "Register read"),
    ("error", "Error"),
    ("warning", "Warning"),
    ("held", "LEDs between changes"),
    ("change", "LEDs that change"),
    ("info", "Note"),
    ("pointer", "Register selected"),
    ("pending", "A finding unless later traffic clears it"),
)
CHIP_ROWS = (
    ("fields", "Fields", (FIELD, POINTER)),
    ("registers", "Registers", (WRITE, READ)),
    ("state", "LEDs", (CHANGE, HELD)),
    ("findings", "Findings", (ERROR, WARNING, PENDING, INFO)),
)

MESSAGE, BUS_INFO, INTERVAL, VIOLATION, BUS_ERROR, BUS_WARNING, BUS_PENDING, METHOD = range(8)
BUS_CLASSES = (
    ("message", "Message"),
    ("info", "Framing note"),
    ("interval", "Interval beyond its limit"),
    ("violation", "Timing error"),
    ("error", "Framing error"),
    ("warning", "Framing warning"),
    ("pending", "A finding unless later traffic clears it"),
    ("method", "What timing is judged by, and what cannot be"),
)
BUS_ROWS = (
    ("messages", "Messages", (MESSAGE,)),
    ("framing", "Framing", (BUS_ERROR, BUS_WARNING, BUS_PENDING, BUS_INFO)),
    ("intervals", "Intervals", (INTERVAL,)),
    ("timing", "Timing", (VIOLATION, METHOD)),
)
