import compileall
import gc
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
import quick
from hypothesis import HealthCheck, settings

import wbgen
from wbgen.toolchain import compiling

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

# These files, and any test marked `optimised`, compile as users do. The others use quick.py's compiler.
OPTIMISED = {"test_docs", "test_examples", "test_paper", "test_portability", "test_toolchain"}
# These have laws of their own, which run for microseconds.
UNOPTIMISED = {"test_build", "test_cli", "test_corpus", "test_generated", "test_limits", "test_stored_terms"}
COMPILERS = pytest.StashKey[list[str]]()


def pytest_addoption(parser):
    parser.addoption("--update-generated", action="store_true", help="write generated/ anew instead of comparing")
    parser.addoption("--thorough", action="store_true", help="also run the tests that are marked so")


def pytest_configure(config):
    """One empty cache for the test run, shared by its workers. WBGEN_TEST_CACHE keeps one between runs."""
    config.addinivalue_line("markers", "optimised: compile with the users' flags, as a long run needs")
    config.addinivalue_line("markers", "thorough: left to `make test-all`, since it mostly waits for the compiler")
    if not hasattr(config, "workerinput"):
        # A shell's background job ignores Ctrl-C, and the tests that press it would never end.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        folder = os.environ.get("WBGEN_TEST_CACHE")
        if folder is None:
            folder = tempfile.mkdtemp(prefix="wbgen-tests-")
            config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
        os.environ["WBGEN_CACHE_DIR"] = folder
        # Where Python is told to write no bytecode, each process that a test starts would compile wbgen again.
        compileall.compile_dir(Path(wbgen.__file__).parent, quiet=2)
    config.stash[COMPILERS] = [quick.write_compiler(os.environ["WBGEN_CACHE_DIR"], level) for level in (0, 1)]


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]


def pytest_collection_finish():
    """Looking for garbage among all that SymPy and the tests have imported would take a tenth of the time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A hook and not a fixture, so that it also holds for the fixtures of a whole module."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.stem not in OPTIMISED and not item.get_closest_marker("optimised"):
            patch.setenv("CC", item.config.stash[COMPILERS][0 if item.path.stem in UNOPTIMISED else 1])
        if item.path.stem != "test_toolchain":
            patch.setattr(compiling, "_translate", quick.translator(compiling._translate))
        return (yield)
