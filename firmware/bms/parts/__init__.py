"""Optional parts of a board. Each has `attach(system, settings)`, which wires a driver to the logic."""
