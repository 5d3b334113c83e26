"""What the caller of a sweep gets: the Solutions, the warnings with their cases, and one error for all that failed."""

from __future__ import annotations

import warnings
from collections import defaultdict
from itertools import groupby

from .._warned import Warned
from ..errors import SweepError
from .cases import Result
from .ledger import Ledger

_ERRORS_SHOWN = 3
_MOST_REPEATS = 10  # a warning from more cases than this is given once, with all their places


def report(ledger: Ledger, stacklevel: int) -> list[Result]:
    """Return the Solutions, or raise an error that holds them. `stacklevel` counts from the caller of this function."""
    results: list[Result | None] = [None] * len(ledger.cases)
    errors: dict[int, BaseException] = {}
    warners: dict[Warned, list[int]] = defaultdict(list)
    for place, outcome in sorted(ledger.outcomes.copy().items()):
        if isinstance(outcome.result, BaseException):
            errors[place] = outcome.result
        else:
            results[place] = outcome.result
        for warned in outcome.warned:
            warners[warned].append(place)

    for warned, places in warners.items():
        for group in [places] if len(places) > _MOST_REPEATS else [[place] for place in places]:
            try:
                warnings.warn(_with_places(warned, group), stacklevel=stacklevel + 1)
            except Warning as error:  # the caller's filters make it an error, and so it fails these cases only
                for place in group:
                    results[place] = None
                    errors.setdefault(place, error)

    if ledger.stop_reason is not None:
        vars(ledger.stop_reason)["results"] = results
        raise ledger.stop_reason
    if errors:
        errors = dict(sorted(errors.items()))
        raise SweepError(_failures(errors, len(results)), results, errors) from errors[min(errors)]
    return [solution for solution in results if solution is not None]


def _with_places(warned: Warned, places: list[int]) -> Warning:
    """The places go last, since filters match the start of a message."""
    text = f"{warned.text} ({'Case' if len(places) == 1 else 'Cases'} {_ranges(places)} of the sweep.)"
    try:
        return warned.category(text)
    except Exception:  # a class that is made from something other than a message
        return UserWarning(text)


def _ranges(places: list[int]) -> str:
    """Such as "0 to 7, 12"."""
    runs = ([place for _, place in run] for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _failures(errors: dict[int, BaseException], total: int) -> str:
    lines = [f"{len(errors)} of {total} cases failed. The error's .results holds the others; see also .errors."]
    lines += [f"Case {i}: {type(error).__name__}: {error}" for i, error in list(errors.items())[:_ERRORS_SHOWN]]
    return "\n".join(lines)
