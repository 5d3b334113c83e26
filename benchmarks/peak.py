"""This CPU's peak, measured."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path


def peak_flops() -> float:
    """The flops a second of one core in a loop of independent multiply-adds on its widest vectors."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "peak"
        compiler = shlex.split(os.environ.get("CC", "cc"))
        flags = ["-O3", "-march=native", "-ffp-contract=fast"]
        subprocess.run([*compiler, *flags, Path(__file__).with_suffix(".c"), "-o", program], check=True)
        return float(subprocess.run([program], check=True, capture_output=True).stdout)
