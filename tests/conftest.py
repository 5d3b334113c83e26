import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from wbgen.toolchain import settings as tools

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_addoption(parser):
    parser.addoption("--update-generated", action="store_true", help="write generated/ anew instead of comparing")


def pytest_configure(config):
    """One empty cache for the test run, shared by its workers. WBGEN_TEST_CACHE keeps one between runs."""
    if not hasattr(config, "workerinput"):
        folder = os.environ.get("WBGEN_TEST_CACHE")
        if folder is None:
            folder = tempfile.mkdtemp(prefix="wbgen-tests-")
            config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
        os.environ["WBGEN_CACHE_DIR"] = folder


# These compile some two hundred kernels, and run each for milliseconds. Arithmetic is strict, so the optimiser changes
# no result; the other files, among them test_portability.py, and `make soak` run what users get.
QUICKLY_COMPILED = set(
    "bad_input cases corpus ends nonconvex orders properties schemes slopes soak solver sources".split()  # noqa: SIM905
)


@pytest.fixture(autouse=True)
def quick_compiles(request, monkeypatch):
    if request.path.stem.removeprefix("test_") in QUICKLY_COMPILED:
        monkeypatch.setattr(tools, "OWN_FLAGS", [flag.replace("-O2", "-Og") for flag in tools.OWN_FLAGS])
