"""Optional parts of a board. The board's module makes each, and the part adds itself to the step or the chores."""
