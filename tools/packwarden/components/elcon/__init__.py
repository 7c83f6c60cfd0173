"""An Elcon or TC charger on CAN."""

from packwarden.board.interfaces import ChargerType

COMPONENTS = {
    "elcon": ChargerType(
        ("cs",), "cccv", 2500, 3000, 15_000, suits=("traction", "charger"), silent_unplugged=True
    )
}
