"""What a built solver needs to run: NumPy only, and no formula of a particular law. Private."""
