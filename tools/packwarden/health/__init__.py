"""Every cell's figures on the host: from a board's tables or from a log, ranked and drawn."""
