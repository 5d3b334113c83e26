"""Formulas as trees, and what is done with any of them: evaluating, roots, averages. Private."""
