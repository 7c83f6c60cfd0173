"""State tables, one for each kind of system. A board file picks one."""
