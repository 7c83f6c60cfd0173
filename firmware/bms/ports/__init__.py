"""One module for each microcontroller, named as `mcu` is in a board file. docs/ports.md lists what its `Port` has.

A port is chosen by asking the chip for its name, never by a file. So no chip is sent another chip's registers.
"""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def chip_name(description: str) -> str:
    """The chip in a description such as "Generic ESP32S3 module with ESP32-S3-FN8": here "esp32s3"."""
    words = description.split(" with ")[-1].lower().split("-")
    # Some boards write "ESP32-S3". Anything else after a dash, such as "D2WD" or "PICO", is only a package.
    if words[0] == "esp32" and len(words) > 1 and words[1][0] in "chps" and words[1][1:2].isdigit():
        return "esp32" + words[1][:2]
    return words[0]


def this_chips_name() -> str:
    return chip_name(os.uname().machine)


def this_chip() -> "Any":
    """A new `Port` for the chip that we run on."""
    return __import__("bms.ports." + this_chips_name(), None, None, ("*",)).Port()
