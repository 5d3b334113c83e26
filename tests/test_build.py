"""Building: packages, the cache, and what can go wrong with either."""

import json
import os
import pickle
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from laws import LAWS

import wbgen
from wbgen import BuildError, Problem, ProblemError, u
from wbgen.toolchain import settings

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
        command, cwd=folder, env={**os.environ, **environment}, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return result


def cache_with(folder, *names):
    """A new cache that holds only these binaries of the hill, so that a test compiles only what it is about."""
    built = wbgen.build(HILL)._binaries
    known = {"driver": Path(built._driver_binary.compile()), "order1": built.kernel(1).path}
    (folder / "_binaries").mkdir(parents=True)
    for name in names:
        shutil.copy(known[name], folder / "_binaries")
    return str(folder)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a päth with 'spaces' & $accents")
    run(BUILD, folder, WBGEN_CACHE_DIR=cache_with(folder / "cäche", "driver"), PYTHONHASHSEED="1")
    return folder


@pytest.fixture
def copy(package, tmp_path):
    shutil.copytree(package / "generated", tmp_path / "generated")
    return tmp_path


def binaries(folder):
    return list(folder.rglob("*.so"))


@pytest.mark.parametrize(
    "flags",
    [{}, {"CFLAGS": "-march=nocona -O3 -isystem /opt/include"}, {"CFLAGS": "-DA='"}, {"WBGEN_CFLAGS": "-march=x86-64"}],
)
def test_the_three_steps_need_no_compiler_once_built(copy, flags):
    assert not run(USE, copy, CC="no-such-compiler", WBGEN_CACHE_DIR=str(copy / "cache"), **flags).stderr


def test_a_build_after_a_run_fills_the_package_too(tmp_path):
    run([sys.executable, "-m", "wbgen", "run", str(HILL), "--cells", "40"], tmp_path)
    run(BUILD, tmp_path)
    run(USE, tmp_path, CC="no-such-compiler", WBGEN_CACHE_DIR=str(tmp_path / "empty"))


def test_a_rebuild_prunes_earlier_binaries_but_not_those_of_other_machines(tmp_path):
    def build(law):
        wbgen.build(Problem(**LAWS[law], name="law"), out=tmp_path)
        return {path.name for path in binaries(tmp_path)}

    first, folder = build("burgers"), tmp_path / "law" / "_binaries"
    (kernel,) = folder.glob("order1*")
    order, sources, machine, asked, tools = kernel.name.split("_", 4)
    elsewhere = f"{order}_{sources}_othermachine_{asked}_{tools}"
    shutil.copy(kernel, folder / elsewhere)
    kernel.rename(folder / f"{order}_{sources}_{machine}_{asked}_oldtools{tools[8:]}")
    assert build("burgers") == {*first, elsewhere}
    second = build("plain")
    assert len(second) == 2 and [name.partition("_")[0] for name in first & second] == ["driver"]


def test_a_zipped_package_says_to_unpack_it(copy):
    archive = shutil.make_archive(copy / "solvers", "zip", copy / "generated")
    script = "import wbgen\ntry:\n    import hill\nexcept wbgen.BuildError as error:\n    print(error)"
    assert f"{archive}. Unpack it" in run(f"import sys; sys.path.append({archive!r})\n{script}", copy).stdout


def test_windows_is_pointed_to_wsl(package):
    script = f"""
import os, sys
import sympy, numpy
for name in ("uname", "getuid", "fork", "register_at_fork", "sched_getaffinity", "sysconf"):
    vars(os).pop(name, None)
sys.modules.update(fcntl=None, resource=None)
import wbgen
for attempt in (lambda: wbgen.build({str(HILL)!r}), lambda: __import__("generated.hill")):
    try:
        attempt()
    except wbgen.BuildError as error:
        print(error)
"""
    assert run(script, package).stdout.count("inside WSL") == 2


def test_flags_that_were_asked_for_and_fail_are_not_passed_over(monkeypatch):
    wbgen.build(HILL)
    monkeypatch.setenv("WBGEN_CFLAGS", "--no-such-flag")
    monkeypatch.setattr("wbgen.toolchain.compiling._translate", lambda *_: None)
    with pytest.raises(BuildError, match="--no-such-flag"):
        wbgen.build(HILL)


def test_a_broken_compiler_does_not_take_a_built_solver_away(copy):
    assert "another compiler" in run(USE, copy, CC="false", WBGEN_CACHE_DIR=str(copy / "cache")).stderr


def test_the_source_is_the_same_from_run_to_run(package, tmp_path):
    script = f"import wbgen.pipeline as p; p.Solver = lambda *a: 0; p.build({str(HILL)!r}, 'g')"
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
    spare = ["order1"] if harm == "cut binary" else []  # "no binary" shows that it can be compiled
    run(USE, copy, WBGEN_CACHE_DIR=cache_with(copy / "cache", *spare))
    assert binary.stat().st_size > 9000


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


@pytest.mark.thorough
def test_eight_builds_at_once_compile_each_binary_once(tmp_path):
    compiler = tmp_path / "counting-cc"
    compiler.write_text(f'#!/bin/sh\necho >> "{tmp_path}/calls"\nexec {shlex.join(settings.compiler())} "$@"\n')
    compiler.chmod(0o755)
    environment = {**os.environ, "WBGEN_CACHE_DIR": str(tmp_path / "cache"), "CC": str(compiler)}
    builds = [subprocess.Popen(BUILD, cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL) for _ in range(8)]
    assert [build.wait(600) for build in builds] == [0] * 8
    assert len(binaries(tmp_path / "generated")) == 2  # the driver, and order 1
    assert (tmp_path / "calls").read_text() == "\n\n"
    run(USE, tmp_path, CC="no-such-compiler", WBGEN_CACHE_DIR=str(tmp_path / "empty"))


@pytest.mark.thorough
def test_a_killed_build_harms_no_later_one(tmp_path):
    cache = {"WBGEN_CACHE_DIR": cache_with(tmp_path / "cache", "driver")}
    build = subprocess.Popen(BUILD, cwd=tmp_path, env={**os.environ, **cache}, start_new_session=True)
    while not list(tmp_path.glob("cache/_binaries/*/kernel/order1.pyx")):
        assert build.poll() is None
        time.sleep(0.02)
    os.killpg(build.pid, signal.SIGKILL)
    build.wait()
    assert list(tmp_path.rglob("*.lock")) and not list(tmp_path.rglob("order1*.so"))
    patient = "import wbgen.toolchain.turns as turns; turns._PATIENCE = 1e9"  # a lock that outlived it would hang this
    run(f"{patient}; import wbgen; wbgen.build({str(HILL)!r}, 'generated')", tmp_path, **cache)
    run(USE, tmp_path, **cache)


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "home").write_text("a file, so that not even root can make a folder in it")
    where = {
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": "",
        "WBGEN_CACHE_DIR": "",
        "TMPDIR": str(tmp_path),
    }
    run(
        "from wbgen.toolchain.binaries import Binaries; Binaries({'kernel/order1.pyx': 'reach = 1'}, None).kernel(1)",
        tmp_path,
        **where,
    )
    (private,) = tmp_path.glob(f"wbgen-{os.getuid()}")
    assert binaries(private)
    shutil.copytree(
        cache_with(tmp_path / "full", "driver", "order1") + "/_binaries", private / "_binaries", dirs_exist_ok=True
    )
    run(f"import wbgen; wbgen.build({str(HILL)!r}).solve(40)", tmp_path, **where)
    assert list(private.glob("laws/*.json"))


def test_a_warm_build_neither_derives_nor_compiles(package):
    script = f"import sys, wbgen; wbgen.build({str(HILL)!r}, 'generated'); assert 'jinja2' not in sys.modules"
    run(script, package, WBGEN_CACHE_DIR=str(package / "cäche"), CC="no-such-compiler")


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
    for result in (imported, run(loaded, tmp_path, WBGEN_CACHE_DIR=cache_with(tmp_path / "elsewhere", "driver"))):
        assert np.array_equal(np.array(result.stdout.split(), dtype=float), built.solve(4).u[-1])


def texts(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_wheel_runs_the_three_steps_outside_the_checkout(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path / "dist"), versions=["standard"])
    run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--target", "site", wheel],
        tmp_path,
    )
    installed = tmp_path / "site" / "wbgen"
    assert (installed / "py.typed").is_file()
    assert texts(installed / "templates") == texts(ROOT / "templates")
    shutil.copy(HILL, tmp_path)
    where = {"PYTHONPATH": str(tmp_path / "site"), "WBGEN_CACHE_DIR": cache_with(tmp_path / "cache", "driver")}
    run([sys.executable, str(tmp_path / "site" / "bin" / "wbgen"), "build", "hill.py"], tmp_path, **where)
    check = "from wbgen.toolchain.keys import TEMPLATES; print(TEMPLATES); run.plot().figure.savefig('hill.png')"
    assert run(USE + check, tmp_path, **where).stdout.strip() == str(tmp_path / "site" / "wbgen" / "templates")
    assert (tmp_path / "hill.png").stat().st_size > 1000
