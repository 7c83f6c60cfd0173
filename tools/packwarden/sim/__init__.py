"""The simulator: a plant and chip models around the unchanged firmware."""
