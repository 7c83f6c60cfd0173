"""Packwarden on the host: bmsctl, the simulator and the tools around the firmware."""

import sys

from packwarden import old_names

sys.meta_path.append(old_names.Finder())
