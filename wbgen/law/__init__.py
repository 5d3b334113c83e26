"""The structure of f and b at given parameter values. Private."""
