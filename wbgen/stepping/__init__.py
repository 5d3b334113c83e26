"""Preparing a run, and calling the compiled time loop. Private."""
