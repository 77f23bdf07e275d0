from .shell.contract import UNSET
from .shell.decoder import POWER_ON, StackedDecoder, option


class Decoder(StackedDecoder):
    id = "et6326"
    name = "ET6326"
    longname = "ETEK ET6326, Kinetic KTD2026 and KTD2027"
    desc = "RGB LED driver: registers, LED states and datasheet violations."
    outputs = ["et6326"]
    options = (
        option("variant", "Chip", "et6326", "ktd2026", "ktd2027"),
        option("address", "Address (7 bits)", "any", "0x30", "0x31", "0x32"),
        option("framing", "Long writes (unset: as the chip takes them)", UNSET, "pairs", "increment"),
        POWER_ON,
    )
