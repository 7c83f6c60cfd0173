"""Byte-level models of the chips on a board. None shares code with its driver."""
