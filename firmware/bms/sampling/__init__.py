"""The fast path: every current and link-voltage sample, in integers."""
