"""The Solver, its pointwise functions, and its stored forms. Private."""
