"""Another name for `packwarden.sim.live_can`, which released programs import."""

from packwarden.sim.live_can import *  # noqa: F403
