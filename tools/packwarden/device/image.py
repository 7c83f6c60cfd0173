"""Another name for `packwarden.board.image`, which released programs import."""

from packwarden.board.image import *  # noqa: F403
