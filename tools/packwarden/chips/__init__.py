"""What the components' chip models share. No model shares code with its driver."""
