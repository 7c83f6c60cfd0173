"""Chip drivers. Each takes its bus as an argument and knows nothing of the rest."""
