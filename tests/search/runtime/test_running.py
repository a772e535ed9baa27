"""Threads, progress, transforms and caches."""

import importlib
import threading

import numpy as np
import platformdirs
import pytest

from explorer import Cancelled, resources, run_search, stream_search
from explorer.search.kernels import jit
from explorer.search.planning import bank
from explorer.search.runtime import fft
from explorer.studies.warm_up import start_warm_up
from tests.oracles import CHIRP, T, scenario


@pytest.mark.slow
def test_the_thread_count_changes_nothing():
    searched = scenario(threshold=6.3)
    assert run_search(searched, threads=1).candidates == run_search(searched, threads=5).candidates


@pytest.mark.slow
def test_the_route_through_pyfftw_gives_the_same_result(monkeypatch):
    searched = scenario(
        ["H1", "L1"], [CHIRP | {"time": T + 5}], {"duration": 8}, chirp_mass=(7.9, 8.1), f_high=256, mismatch=0.15
    )
    direct = run_search(searched).candidates[0].snr
    monkeypatch.setattr(fft, "_library", lambda: None)
    fft.transform.cache_clear()
    try:
        assert run_search(searched).candidates[0].snr == pytest.approx(direct, abs=1e-3)
    finally:
        fft.transform.cache_clear()


def test_a_search_streams_progress_and_can_be_cancelled():
    steps = list(stream_search(scenario(), live=True))
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)
    assert [step.result is not None for step in steps] == [False] * (len(steps) - 1) + [True]
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        for step in stream_search(scenario(chirp_mass=(3, 30)), cancel=cancel):
            if step.stage == "Filtering":
                cancel.set()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("chirp-explorer_")]


def test_kernels_call_fftw_directly():
    assert fft._library() is not None
    source, target = fft.aligned(2, 1024)
    source[:] = values = np.random.default_rng(0).normal(size=1024)
    fft.transform(1024, fft.FORWARD, hot=True)(source, target)
    assert target == pytest.approx(np.fft.fft(values), abs=1e-3)


def test_on_windows_the_symbols_are_sought_in_the_dll(tmp_path):
    (package := tmp_path / "pyfftw").mkdir()
    for name in ("libfftw3-3.dll", "libfftw3f-3.dll", "libfftw3l-3.dll"):
        (package / name).touch()
    assert fft.library_files(package) == [package / "libfftw3f-3.dll"]


def test_the_tests_never_use_the_users_cache():
    assert not resources.cache_dir().is_relative_to(platformdirs.user_cache_dir("chirp-explorer", appauthor=False))


@pytest.mark.parametrize(
    ("changed", "kernels_change", "banks_change"),
    [
        ("explorer.physics.response", True, True),  # holds a constant that is compiled in
        ("explorer.search.kernels.intrinsics", True, False),
        ("explorer.search.planning.placement", False, True),
        ("explorer.physics.waveforms.inspiral", False, True),
        ("explorer.plots.report", False, False),
    ],
)
def test_caches_do_not_outlive_the_code_that_made_them(monkeypatch, changed, kernels_change, banks_change):
    searched, source = scenario(waveform="taylorf2"), resources._source
    space = bank._space(searched.network(), searched.search, 0.01, 32.0)

    def keys():
        resources.code_fingerprint.cache_clear()
        return jit.cache_folder("explorer.search.kernels.filtering"), space.key

    before = keys()
    with monkeypatch.context() as patch:
        patch.setattr(resources, "_source", lambda name: source(name) + b"# edited" * (name == changed))
        after = keys()
    assert keys() == before
    assert (after[0] != before[0], after[1] != before[1]) == (kernels_change, banks_change)


def test_numbas_private_cache_hook_stores_loads_and_forgives(tmp_path, monkeypatch):
    monkeypatch.setenv("CHIRP_EXPLORER_CACHE", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(jit, "_KERNELS", [])
    (tmp_path / "tiny_kernel.py").write_text("def twice(x):\n    return 2 * x\n", encoding="utf-8")

    def hits():
        compiled = jit.kernel(importlib.import_module("tiny_kernel").twice)
        assert compiled(4) == 8
        return sum(compiled.stats.cache_hits.values())

    assert (hits(), hits()) == (0, 1)
    stored = list(jit.cache_folder("tiny_kernel").glob("*/*twice*"))
    assert len(stored) == 2
    for path in stored:
        path.write_bytes(b"damaged")
    assert (hits(), hits()) == (0, 1)


@pytest.mark.slow
def test_warming_up_compiles_every_kernel():
    # Otherwise every later run would warm up again.
    start_warm_up().result()
    assert jit.fraction_cached() == 1
