"""A problem on a grid: cells, coefficients, initial data, ends and sources. Private."""
