"""The physical pack: cells, switches, link and load. It shares no code with the firmware, and it is the judge."""
