import subprocess
import sys
import warnings

import numpy as np
import pytest
from support import toy

import carapana as cp
from carapana.engine import cache, functions, jit, kernel


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, in a process that has compiled nothing."""
    monkeypatch.setenv("CARAPANA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel, "_loaded", {})
    monkeypatch.setattr(kernel, "_failure", [])
    kernel._self_test.cache_clear()
    return tmp_path / "cache"


@pytest.fixture
def compiles(monkeypatch):
    calls, compile_module = [], jit.compile_module
    monkeypatch.setattr(jit, "compile_module", lambda module: calls.append(1) or compile_module(module))
    return calls


def decays_rightly(k=1.0, factor=1):
    kernel._loaded.clear()
    run = cp.simulate(toy({"y": 1}, [("y", None, f"{factor} * k * y")], {"k": k}), until=1)
    return run.values[-1, 0] == pytest.approx(np.exp(-k * factor), rel=1e-7)


def test_new_values_reuse_a_kernel_and_a_new_structure_or_processor_does_not(folder, compiles, monkeypatch):
    assert decays_rightly()
    compiles.clear()
    assert decays_rightly(k=2.0)
    assert not compiles
    assert decays_rightly(factor=3)
    assert len(compiles) == 1
    version, triple, _, _ = jit.host()
    monkeypatch.setattr(jit, "host", lambda: (version, triple, "", ""))
    assert decays_rightly()
    assert len(compiles) == 2


def test_runs_of_one_model_share_equations_unless_a_list_changes_length():
    model = toy({"y": 0}, [(None, "y", "sum(p)")], {"p": [1, 2]})
    runs = [cp.simulate(model, params={"p": p}, until=1) for p in ([1, 2], [1, 2, 4], [5, 6])]
    assert [run.values[-1, 0] for run in runs] == pytest.approx([3, 7, 11])
    assert runs[0]._setup.system() is runs[2]._setup.system()


def test_a_run_that_is_refused_compiles_nothing(folder, compiles):
    with pytest.raises(cp.CarapanaError, match="constraint is broken"):
        cp.simulate("malaria-seasonal", init={"Hs": 0, "Hi": 0})
    assert not compiles


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:500] + bytes([own[500] ^ 1]) + own[501:],
        lambda own, other: other,
    ],
    ids=["empty", "cut short", "one bit", "swapped"],
)
def test_a_corrupt_kernel_is_compiled_again(damage, folder):
    assert decays_rightly()
    sound = {path: path.read_bytes() for path in folder.iterdir()}
    for (path, own), other in zip(sound.items(), reversed(sound.values()), strict=True):
        path.write_bytes(damage(own, other))
    kernel._self_test.cache_clear()
    assert decays_rightly()
    assert all(cache.load(path.stem) for path in sound)


def test_a_cache_that_cannot_be_written_does_no_harm(folder):
    folder.write_text("a file is in the way, which stops even the administrator")
    assert decays_rightly()


def test_the_oldest_kernels_make_way(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_KERNELS", 3)
    for i in range(5):
        cache.store(str(i), b"code")
    assert len(list(folder.iterdir())) == 3


def test_processes_that_compile_at_once_agree(folder):
    command = [sys.executable, "-m", "carapana", "run", "ross"]
    processes = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) for _ in range(3)
    ]
    [printed] = {process.communicate()[0] for process in processes}
    assert printed.startswith(b"t,x,y")
    assert [bool(cache.load(path.stem)) for path in folder.iterdir()] == [True, True]


@pytest.mark.parametrize("fault", ["compiler", "self-test"])
def test_scipy_takes_over_with_one_warning(fault, folder, monkeypatch):
    if fault == "compiler":
        monkeypatch.setattr(jit, "compile_module", lambda module: 1 / 0)
    else:
        monkeypatch.setitem(functions.OPERATIONS, "cos", functions.OPERATIONS["sin"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert decays_rightly()
        assert decays_rightly(factor=2)
    assert ["Using SciPy" in str(warning.message) for warning in caught] == [True]


def test_a_run_to_csv_imports_nothing_heavy(tmp_path):
    command = [
        "-X",
        "importtime",
        "-m",
        "carapana",
        "run",
        "aedes-rain",
        "--example",
        "curvelo",
        "--out",
        "a.csv",
    ]
    report = subprocess.run(
        [sys.executable, *command], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    imported = {line.split("|")[-1].strip() for line in report.stderr.splitlines()}
    assert imported & {"numpy", "scipy", "sympy", "pandas", "altair", "rich"} == {"numpy"}
