from .shell.decoder import POWER_ON, StackedDecoder, option


class Decoder(StackedDecoder):
    id = "et6309"
    name = "ET6309"
    longname = "ETEK ET6309 and ET6312B"
    desc = "Nine-channel LED driver: registers, LED states and datasheet violations."
    outputs = ["et6309"]
    options = (
        option("variant", "Chip", "et6309", "et6312b"),
        option("address", "Address (7 bits)", "any", "0x48", "0x49", "0x4A", "0x4B"),
        POWER_ON,
    )
