"""Fitting a solver's parameters to measurements. `calibration.py` calls the other modules in turn."""
