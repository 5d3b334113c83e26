"""Building: packages, the cache, and what can go wrong with either."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import wbgen
from wbgen import BuildError, Problem, ProblemError, u

ROOT = Path(__file__).parents[1]
HILL = ROOT / "examples" / "hill.py"
USE = """
import sys
from generated.hill import solver
run = solver.solve(400, times=[0.25, 0.75, 1.75, 2.75])
assert not {"sympy", "jinja2", "Cython", "matplotlib"} & set(sys.modules)
assert abs(run.inflow[-1, 0] - 5.5) < 1e-12 and run.steps <= 700
"""
BUILD = [sys.executable, "-m", "wbgen", "build", str(HILL)]


def run(command, folder, **environment):
    command = [sys.executable, "-c", command] if isinstance(command, str) else command
    result = subprocess.run(
        command, cwd=folder, env={**os.environ, **environment}, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a päth with 'spaces' & $accents")
    run(BUILD, folder, WBGEN_CACHE_DIR=str(folder / "cäche"), PYTHONHASHSEED="1")
    return folder


@pytest.fixture
def copy(package, tmp_path):
    shutil.copytree(package / "generated", tmp_path / "generated")
    return tmp_path


def binaries(folder):
    return list(folder.rglob("*.so"))


def test_the_three_steps_need_no_compiler_once_built(package):
    run(USE, package, CC="no-such-compiler", WBGEN_CACHE_DIR=str(package / "cäche"))


def test_a_broken_compiler_does_not_take_a_built_solver_away(copy):
    assert "another compiler" in run(USE, copy, CC="false", WBGEN_CACHE_DIR=str(copy / "cache")).stderr


def test_the_source_is_the_same_from_run_to_run(package, tmp_path):
    script = f"import wbgen.pipeline as p; p.Binaries.make_ready = p.Solver = lambda *a: 0; p.build({str(HILL)!r}, 'g')"
    run(script, tmp_path, WBGEN_CACHE_DIR=str(tmp_path / "cache"), PYTHONHASHSEED="2")
    (tmp_path / "g").rename(tmp_path / "generated")
    files = [file.relative_to(package) for file in (package / "generated").rglob("*.p[xy]*") if file.suffix != ".pyc"]
    assert len(files) > 10
    assert all((package / file).read_bytes() == (tmp_path / file).read_bytes() for file in files)


@pytest.mark.parametrize("harm", ["no binary", "cut binary", "another wbgen", "edited source"])
def test_a_package_mends_itself_on_import(copy, harm):
    (binary,), manifest = copy.rglob("order1*.so"), copy / "generated" / "hill" / "problem.json"
    if harm == "no binary":
        binary.unlink()
    elif harm == "cut binary":
        binary.write_bytes(binary.read_bytes()[:9000])
    elif harm == "another wbgen":
        stored = json.loads(manifest.read_text())
        stored["product"]["generator"], stored["derived"] = "0.0.1", {}
        manifest.write_text(json.dumps(stored))
    else:
        (manifest.parent / "law.pxi").write_text("broken")
    run(USE, copy, WBGEN_CACHE_DIR=str(copy / "cache"))


@pytest.mark.parametrize(("part", "key"), [(None, "derived"), ("derived", "alpha"), ("product", "digest")])
def test_a_package_that_lacks_a_derived_entry_is_generated_again(copy, part, key):
    manifest = copy / "generated" / "hill" / "problem.json"
    stored = json.loads(manifest.read_text())
    del stored.get(part, stored)[key]
    manifest.write_text(json.dumps(stored))
    assert wbgen.Solver._from_package(manifest).equilibrium(2.0, -0.5) == 1.5


def test_a_package_from_a_later_release_says_so(copy):
    manifest = copy / "generated" / "hill" / "problem.json"
    manifest.write_text(manifest.read_text().replace('"format": 2', '"format": 99'))
    with pytest.raises(BuildError, match="Upgrade"):
        wbgen.Solver._from_package(manifest)


def test_eight_builds_at_once(tmp_path):
    environment = {**os.environ, "WBGEN_CACHE_DIR": str(tmp_path / "cache")}
    builds = [subprocess.Popen(BUILD, cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL) for _ in range(8)]
    assert [build.wait(600) for build in builds] == [0] * 8
    assert len(binaries(tmp_path / "generated")) == 2  # the driver, and order 1
    run(USE, tmp_path)


def test_a_killed_build_harms_no_later_one(tmp_path):
    cache = {"WBGEN_CACHE_DIR": str(tmp_path / "cache")}
    build = subprocess.Popen(BUILD, cwd=tmp_path, env={**os.environ, **cache}, start_new_session=True)
    while not list(tmp_path.rglob("order1.pyx"))[1:]:
        assert build.poll() is None
        time.sleep(0.02)
    os.killpg(build.pid, signal.SIGKILL)
    build.wait()
    assert not list(tmp_path.rglob("order1*.so"))
    run(BUILD, tmp_path, **cache)
    run(USE, tmp_path, **cache)


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "home").write_text("a file, so that not even root can make a folder in it")
    where = {
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": "",
        "WBGEN_CACHE_DIR": "",
        "TMPDIR": str(tmp_path),
    }
    run(f"import wbgen; wbgen.build({str(HILL)!r}).solve(40)", tmp_path, **where)
    assert binaries(tmp_path / f"wbgen-{os.getuid()}")


def test_a_warm_build_neither_derives_nor_compiles(package):
    script = f"import sys, wbgen; wbgen.build({str(HILL)!r}, 'generated'); assert 'jinja2' not in sys.modules"
    run(script, package, WBGEN_CACHE_DIR=str(package / "cäche"), CC="no-such-compiler")


@pytest.fixture
def cold(monkeypatch, tmp_path):
    monkeypatch.setenv("WBGEN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return monkeypatch


def test_no_compiler(cold):
    cold.setenv("PATH", "")
    cold.delenv("CC", raising=False)
    with pytest.raises(BuildError, match="No C compiler.*apt install gcc"):
        wbgen.build(HILL)


def test_no_python_headers(cold, tmp_path):
    cold.setattr("sysconfig.get_paths", lambda: {"include": str(tmp_path), "platinclude": str(tmp_path)})
    with pytest.raises(BuildError, match="Python.h.*apt install python3.*-dev"):
        wbgen.build(HILL)


def test_a_failed_compile_keeps_its_log(cold):
    cold.setenv("WBGEN_CFLAGS", "--no-such-flag")
    with pytest.raises(BuildError, match="build.log") as caught:
        wbgen.build(HILL)
    assert "--no-such-flag" in Path(str(caught.value).split()[-1]).read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows(tmp_path, encoding):
    (tmp_path / "hill.py").write_text(HILL.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert wbgen.build(tmp_path / "hill.py").f(2.0) == 2


def test_a_folder_of_the_users_is_not_overwritten(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").write_text("precious")
    with pytest.raises(ProblemError, match="did not write"):
        wbgen.build(Problem(u**2 / 2, u, name="mine"), out=tmp_path)
    assert (tmp_path / "mine" / "__init__.py").read_text() == "precious"


def test_every_kind_of_data_travels_with_a_package_and_a_pickle(tmp_path):
    (tmp_path / "ground.py").write_text("def z(x):\n    return 0.1 * x * x\n")
    spec = tmp_path / "2 spec-ï.py"
    spec.write_text("""
from ground import z
from wbgen import Flux, Problem, Steady, Table, u
problem = Problem(u**2 / 2, u, z, domain=(0, 1), initial=Steady(2), capacity=[1, 2, 3, 4], t_end=1,
                  left=Flux(Table([0, 1], [2, 3])), right=lambda t: t, source="x*t")
""")
    built = wbgen.build(spec, out=tmp_path / "out")
    (tmp_path / "solver.pickle").write_bytes(pickle.dumps(built))
    for file in (spec, tmp_path / "ground.py"):
        file.unlink()
    script = "import sys, {}; print(*{}.solve(4).u[-1].tolist()); assert 'sympy' not in sys.modules"
    imported = run(script.format("out._2_spec_ï as p", "p.solver"), tmp_path)
    shutil.rmtree(tmp_path / "out")
    loaded = script.format("pickle", "pickle.load(open('solver.pickle', 'rb'))")
    for result in (imported, run(loaded, tmp_path, WBGEN_CACHE_DIR=str(tmp_path / "elsewhere"))):
        assert np.array_equal(np.array(result.stdout.split(), dtype=float), built.solve(4).u[-1])


def test_the_wheel_runs_the_three_steps_outside_the_checkout(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path / "dist"), versions=["standard"])
    run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--target", "site", wheel],
        tmp_path,
    )
    shutil.copy(HILL, tmp_path)
    where = {"PYTHONPATH": str(tmp_path / "site"), "WBGEN_CACHE_DIR": str(tmp_path / "cache")}
    run([sys.executable, str(tmp_path / "site" / "bin" / "wbgen"), "build", "hill.py"], tmp_path, **where)
    check = "from wbgen.toolchain.keys import TEMPLATES; print(TEMPLATES); run.plot().figure.savefig('hill.png')"
    assert run(USE + check, tmp_path, **where).stdout.strip() == str(tmp_path / "site" / "wbgen" / "templates")
    assert (tmp_path / "hill.png").stat().st_size > 1000
