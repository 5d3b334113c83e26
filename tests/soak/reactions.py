"""The steps that the plain scheme takes for the reactions."""

import numpy as np

from .families import HALF_SATURATION


def _left_of(gain, k):
    """What remains of a steady gain under a decay by exp(-k)."""
    return gain * -np.expm1(-k) / k


def _bistable(v, k, gain):
    w = v - 0.5
    fade = np.exp(-np.minimum(k / 2, 600))
    return 0.5 + w / np.sqrt(fade + 4 * w**2 * (1 - fade)) + _left_of(gain, k / 2)


def _monod(v, k, gain):
    half = (v + gain - k - HALF_SATURATION) / 2
    return half + np.sqrt(half**2 + HALF_SATURATION * (v + gain))


def _seepage(v, k, gain):
    wet = 2 * (v + gain) / (k + np.sqrt(k**2 + 4 * (v + gain)))
    return np.where(gain > 0, wet, np.maximum(np.sqrt(v) - k / 2, 0)) ** 2


# Where each reaction takes v, with k its strength times the step: exactly, or by Euler's implicit rule. The rain's
# `gain` acts in the same step, since a stiff sink balances it at a state that the two in turn would miss.
FLOWS = {
    "relaxation": lambda v, k, gain: 0.4 + (v - 0.4) * np.exp(-k) + _left_of(gain, k),
    "bistable": _bistable,
    "monod": _monod,
    "drain": lambda v, k, gain: np.maximum(v + gain - k, 0),
    "seepage": _seepage,
}
