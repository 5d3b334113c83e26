"""python -m soak [--seed N] [--count N] [--kind K]: each case has its own seed, so `--count 1` runs one again."""

import argparse
import signal
import sys
from collections import Counter
from itertools import product

from .cases import draw
from .checks import Fault, check_survey, verdict
from .terms import draw_marked, draw_varying

KINDS = {"plain": draw, "marked": draw_marked, "varying": draw_varying}
PATIENCE = 600  # seconds of processor time for one case. The plain scheme takes a few, and minutes for some diffusion.


def give_up(*_):
    raise Fault("it hangs")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--kind", choices=KINDS, action="append", help="of problem; the default is --count of each")
    arguments = parser.parse_args()
    signal.signal(signal.SIGVTALRM, give_up)
    tally = Counter()
    for kind, seed in product(arguments.kind or KINDS, range(arguments.seed, arguments.seed + arguments.count)):
        case = KINDS[kind](seed)
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
        try:
            outcome = verdict(case)
            if kind == "plain":
                check_survey(case)
        except Exception as error:
            outcome = "faulty"
            print(f"--kind {kind} --seed {seed}: {type(error).__name__}: {error}\n    {case}", flush=True)
        tally[outcome] += 1
    print(", ".join(f"{tally[outcome]} {outcome}" for outcome in ("right", "warned", "unbounded", "faulty")))
    return 1 if tally["faulty"] else 0


sys.exit(main())
