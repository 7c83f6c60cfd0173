"""One module for each bmsctl command, with `add_arguments(parser)` and `run(args) -> int`."""
