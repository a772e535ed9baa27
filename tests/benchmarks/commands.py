"""Whole commands, as a user runs them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from explorer import load_scenario
from tests.benchmarks.report import figure
from tests.oracles import T


def run(*arguments, status=0, **environment):
    """The wall time, the peak memory in GB, the processor time, and what was printed."""
    began = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        # -P keeps the working folder off the path, so that PYTHONPATH alone can choose another release.
        command = [sys.executable, "-P", "-m", "explorer", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, env=os.environ | environment)
        output = process.stdout.read()
        _, code, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(code)
        log.seek(0)
        assert process.returncode == status, log.read()[-2000:]
    memory = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return time.perf_counter() - began, memory, usage.ru_utime + usage.ru_stime, output


def paper_search(name, least, **environment):
    scenario = load_scenario(name)
    seconds, memory, processor, output = run("search", name, "--threads", 2, "--json", **environment)
    result = json.loads(output)
    (best,) = [
        c for c in result["candidates"] if abs(c["time"] - scenario.injections[0].time) < 0.1 and not c["vetoed"]
    ]
    print(
        f"  {result['templates']:,} templates, {result['sky_points']:,} directions; L = {best['snr']:.2f} over "
        f"{result['threshold']:.2f}"
    )
    figure("Search", result["search_seconds"], "s")
    figure("Whole command", seconds, "s")
    figure("  its processor time", processor, "s")
    figure(
        f"{scenario.data.duration:.0f} s of data over the search's time",
        scenario.data.duration / result["search_seconds"],
        "×",
        least=least,
    )
    figure("Peak memory", memory, "GB", most=2)
    return result["search_seconds"], processor


def paper_iii():
    paper_search("paper-iii", 10)


def start():
    figure("--help", np.median([run("--help")[0] for _ in range(7)]), "s", most=0.5)
    with tempfile.TemporaryDirectory() as cache:
        figure(
            "The opening example, compiling the kernels",
            run("search", "three-detectors", CHIRP_EXPLORER_CACHE=cache)[0],
            "s",
        )
        figure("The same again", run("search", "three-detectors", CHIRP_EXPLORER_CACHE=cache)[0], "s")


def limits():
    with tempfile.TemporaryDirectory() as folder:
        rng, strains = np.random.default_rng(0), []
        for name in ("H1", "L1", "V1", "K1", "G1"):
            with h5py.File(Path(folder, f"{name}.hdf5"), "w") as file:
                file["strain"] = 1e-21 * rng.standard_normal(4096 * 16_384, np.float32)
                file["strain"].attrs.update(x0=T, dx=1 / 16_384)
            strains.append(f"--strain={folder}/{name}.hdf5")
        seconds, memory, *_ = run("search", *strains, "--chirp-mass", 20, 30, "--f-low", 40, "--mismatch", 0.1)
        figure("Five files of 4096 s at 16 kHz, read and searched", seconds, "s")
        figure("  peak memory", memory, "GB")
        with h5py.File(Path(folder, "H1.hdf5"), "w") as file:
            file.create_dataset("strain", (10**11,), float, chunks=(1024,))
        Path(folder, "long.toml").write_text('detectors = ["H1"]\n[data]\nduration = 1e6', encoding="utf-8")
        refusals = {
            "a file of 10¹¹ samples": [strains[0]],
            "a duration of 10⁶ s": [Path(folder, "long.toml")],
            "a bank of millions": ["three-detectors", "--chirp-mass", 0.1, 1, "--mismatch", 0.001, "--f-low", 10],
        }
        for what, arguments in refusals.items():
            figure(f"Refusing {what}", run("search", *arguments, status=2)[0], "s", most=2)
