"""The calibration example recovers the parameters from which it made its data."""

import pytest

from examples import calibrate


@pytest.mark.optimised
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_fit_finds_the_known_values():
    result = calibrate.main()
    assert result.parameters == pytest.approx(calibrate.TRUTH, rel=0.01, abs=0)
    for name, value in calibrate.TRUTH.items():
        assert abs(result.parameters[name] - value) < 3 * result.errors[name] < 0.01 * value
