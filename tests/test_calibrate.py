"""The calibration example recovers the parameters from which it made its data."""

import re

import pytest

from examples import calibrate


def test_the_fit_finds_the_known_values(capsys):
    calibrate.main()
    fitted = {name: float(value) for name, value in re.findall(r"(\w+):.*fitted ([\d.]+)", capsys.readouterr().out)}
    assert fitted == pytest.approx(calibrate.TRUTH, rel=0.01, abs=0)
