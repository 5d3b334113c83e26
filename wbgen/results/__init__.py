"""A Solution, its files and its pictures. Private."""
