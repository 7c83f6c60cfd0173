"""On a board without the health part, the pack's SOC follows the lowest and highest cell voltage."""

from bms.estimation.extremes import Extremes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bms.parts.gauge import GaugeFeed


def follow(feed: "GaugeFeed", settings: dict) -> Extremes:
    feed.gauge.extremes = extremes = Extremes(feed.gauge, settings, feed.gauge.save())
    return extremes
