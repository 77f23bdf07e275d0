from .shell.contract import UNSET
from .shell.decoder import POWER_ON, PinDecoder, option


class Decoder(PinDecoder):
    id = "t6326a"
    name = "T6326A"
    longname = "T6326A-A and T6326A-B"
    desc = "Four-channel LED driver on two pins: steps, LED states and over-current."
    outputs = ["t6326a"]
    channels = (
        {"id": "en", "name": "EN", "desc": "Enable"},
        {"id": "chsw", "name": "CHSW", "desc": "Channel switch: each rising edge is a step"},
    )
    options = (
        option("variant", "a has 16 steps, b has 5 (unset: a is assumed)", UNSET, "a", "b"),
        option("rset", "Resistor at VSET, in ohms (unset: no current is given)"),
        POWER_ON,
    )
