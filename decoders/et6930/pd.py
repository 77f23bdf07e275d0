from .shell.decoder import POWER_ON, StackedDecoder, option


class Decoder(StackedDecoder):
    id = "et6930"
    name = "ET6930"
    longname = "ETEK ET6930 and ET6934"
    desc = "LED matrix driver: registers, LED states and datasheet violations."
    outputs = ["et6930"]
    options = (
        option("variant", "Chip", "et6930", "et6934"),
        POWER_ON,
    )
