"""Board files: what they may say, whether they make sense, and what the firmware is given."""
