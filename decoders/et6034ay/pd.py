from .shell.contract import UNSET
from .shell.decoder import POWER_ON, StackedDecoder, option


class Decoder(StackedDecoder):
    id = "et6034ay"
    name = "ET6034AY"
    longname = "ETEK ET6034AY"
    desc = "16-channel LED driver: registers, LED states and datasheet violations."
    outputs = ["et6034ay"]
    options = (
        option("address", "Address (7 bits)", "any", "0x23", "0x25", "0x26", "0x27"),
        option("rext", "Resistor at R-EXT, in ohms (unset: 1240 is assumed)"),
        option("vdd", "Supply, in volts (unset: 5 is assumed)", UNSET, "5", "3.3"),
        option("framing", "Long writes (unset: pairs)", UNSET, "pairs", "increment"),
        POWER_ON,
    )
