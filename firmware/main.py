"""Starts protection on a timer, then leaves the REPL free for the diagnostic calls."""

from bms import console
from bms.console import *  # noqa: F403

console.start()
