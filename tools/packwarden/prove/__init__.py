"""Evidence for one board file: an exhaustive search, a fault matrix, competition rules, and a report."""
