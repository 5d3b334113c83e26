"""A NetworkSolution, its files and its map. Private."""
