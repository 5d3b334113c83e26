"""Prepares and calls a run on a network. Private."""
