"""The hierarchical search beside release 0.1.0 and beside matchedfilter, and how true its promises of size are.

CHIRP_EXPLORER_RELEASE names a checkout of that release. A rate is templates of the fine bank × seconds ÷ core-seconds.
"""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from explorer import Scenario, read_strain, resources, run_search, scenario_for, search_size, to_toml
from explorer.search.planning import bank
from tests.benchmarks.commands import paper_search, run
from tests.benchmarks.report import figure
from tests.benchmarks.speed import rate, timed
from tests.oracles import DATA_FOLDER, T

SOURCE = {"time": T + 700.3, "chirp_mass": 1.5, "snr": 13, "ra_deg": 85, "dec_deg": 42, "inclination_deg": 35}
LIGHT = {"f_low": 40, "chirp_mass": (1.1, 3), "threshold": 9.5}
SPINNING = "--waveform IMRPhenomXAS --chirp-mass 5 100 --max-mass-ratio 8 --spin -0.9 0.9 --f-low 25"


def releases():
    """The environments of 0.1.0 and of this checkout, each with a cache that holds compiled kernels."""
    folder = Path(tempfile.gettempdir(), "chirp-explorer-benchmarks")
    paths = (os.environ["CHIRP_EXPLORER_RELEASE"], str(Path(__file__).parents[2]))
    both = [
        {"PYTHONPATH": path, "CHIRP_EXPLORER_CACHE": str(folder / name)}
        for path, name in zip(paths, ("old", "new"), strict=True)
    ]
    for environment in both:
        run("search", "three-detectors", "--waveform", "taylorf2", "--chirp-mass", 12, 16, **environment)
    return both


def in_turns(arguments, both, rounds=1):
    """For each release, with no bank cached: the medians of wall and processor time, and its result of median time."""
    runs = [[], []]
    for _ in range(rounds):
        for environment, own in zip(both, runs, strict=True):
            shutil.rmtree(Path(environment["CHIRP_EXPLORER_CACHE"], "banks"), ignore_errors=True)
            wall, _, processor, output = run("search", *arguments, "--json", **environment)
            own.append((wall, processor, json.loads(output)))
    return [
        (
            *np.median([each[:2] for each in own], axis=0),
            sorted((each[2] for each in own), key=lambda r: r["search_seconds"])[rounds // 2],
        )
        for own in runs
    ]


def _rates(what, both, least, rounds=1, detectors=("H1", "L1", "V1"), seconds=1024, **settings):
    source = SOURCE | {"waveform": settings.get("waveform", "newtonian"), "time": T + 0.7 * seconds}
    source["chirp_mass"] = float(np.sqrt(np.prod(settings["chirp_mass"])))
    text = to_toml(Scenario(detectors=detectors, data={"duration": seconds}, injections=[source], search=settings))
    later = ("all_slides", "ranking", "least_candidates", "plausible_only", "sky_grid")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "s.toml")).write_text(
            "".join(line for line in text.splitlines(True) if not line.startswith(later)), encoding="utf-8"
        )
        walls, _, results = zip(*in_turns([path, "--threads", 1], both, rounds), strict=True)
    for result in results:
        assert any(abs(each["time"] - source["time"]) < 0.1 for each in result["candidates"]), "the injection was lost"
    old, new = (result["templates"] * result["analysed_seconds"] / result["search_seconds"] for result in results)
    figure(f"{what}: {results[1]['templates']:,} templates, rate", new)
    figure(f"  over 0.1.0's {old:,.0f}, with {results[0]['templates']:,}", new / old, "×", least=least)
    figure(f"  whole command in {walls[1]:.1f} s: 0.1.0's time over that", walls[0] / walls[1], "×")


def release():
    both = releases()
    _rates("Newtonian", both, 3, rounds=3, **LIGHT)
    _rates("TaylorF2, placing included", both, 3, **LIGHT, waveform="taylorf2")
    _rates("Heavy, unscreened", both, 1, rounds=3, chirp_mass=(10, 60), f_low=30)
    _rates(
        "Threshold 6.5, unscreened",
        both,
        1,
        rounds=3,
        detectors=("H1", "L1"),
        seconds=128,
        chirp_mass=(4, 10),
        f_low=40,
        threshold=6.5,
    )
    files = [f"--strain={path}" for path in sorted((DATA_FOLDER / "GW151226").iterdir())]
    (_, old, before), (wall, new, after) = in_turns([*files, *SPINNING.split()], both)
    figure(
        f"GW151226 with spin: {after['templates']:,} templates, L = {after['candidates'][0]['snr']:.1f}, search",
        after["search_seconds"],
        "s",
    )
    figure(
        f"  0.1.0's {before['search_seconds']:.0f} s, for {before['templates']:,}, over that",
        before["search_seconds"] / after["search_seconds"],
        "×",
        least=8,
    )
    figure(f"  whole command in {wall:.1f} s: 0.1.0's {old:.0f} core-seconds over ours", old / new, "×", least=8)
    (old, *_), (new, *_) = in_turns(["three-detectors"], both, rounds=7)
    figure("search three-detectors, whole command", new, "s")
    figure(f"  0.1.0's {old:.2f} s over that", old / new, "×", least=2)
    for event in ("GW170814", "GW170817"):
        shutil.rmtree(Path(both[1]["CHIRP_EXPLORER_CACHE"], "banks"), ignore_errors=True)
        figure(
            f"{event} with no settings, whole command", run("search", DATA_FOLDER / event, **both[1])[0], "s", most=20
        )


def paper_lhv():
    old, new = releases()
    ours = paper_search("paper-lhv", 2, **new)
    wall, processor = np.divide(paper_search("paper-lhv", 2, **old), ours)
    figure("0.1.0's time over ours", wall, "×", least=3)
    figure("  in processor time, which leaves out what the host took", processor, "×")


def matched_filter():
    """Its kernel alone, on noise, screening each detector at the threshold over √3. It sums and follows up nothing."""
    import matchedfilter

    searched = Scenario(detectors=["H1", "L1", "V1"], data={"duration": 1024}, injections=[SOURCE], search=LIGHT)
    timed(searched.replace(search={"chirp_mass": (1.45, 1.55)}), repeats=1)
    rng, snr, count, rates = np.random.default_rng(0), 9.5 / np.sqrt(3), 128, {}
    for size in (1024, 2048, 4096):
        f = np.arange(size) * 1024 / size
        profile = searched.network()["H1"].inverse_psd(f) * np.maximum(f, 1) ** (-7 / 3)
        profile /= profile.sum()
        kernel = matchedfilter.HierarchicalFilter(size, ndata=count, ntemplates=count, snr=snr, fd=1e-4)
        kernel.set_reference(profile.astype(np.float32))
        kernel.set_templates(
            (np.sqrt(profile) * np.exp(2j * np.pi * rng.uniform(size=(count, size)))).astype(np.complex64)
        )
        kernel.set_data(rng.standard_normal((count, 2 * size), np.float32).view(np.complex64))
        times = []
        for _ in range(120):  # it tunes itself during the first
            began = time.perf_counter()
            kernel.run(binsize=size, threshold=snr)
            times.append(time.perf_counter() - began)
        # A quarter of a second of each block is allowed for overlap, and there are three detectors.
        rates[size] = count**2 * (size / 1024 - 0.25) / 3 / np.median(times[60:])
        figure(f"matchedfilter's kernel, {size} points, as a rate for three detectors", rates[size])
    ours = figure("Chirp Explorer's whole search", rate(timed(searched)))
    figure("  over its best", ours / max(rates.values()), "×", least=1)


def sizes():
    """Promised over actual, for the templates and for the time, with no bank cached."""
    names = ["H1", "L1", "V1", "K1", "I1", "G1", "LIGO-H", "VIRGO", "TAMA", "AIGO"]
    families = {
        "newtonian": {"chirp_mass": (1.5, 30)},
        "taylorf2": {"chirp_mass": (2.5, 10), "spin": (-0.1, 0.1)},
        "IMRPhenomXAS": {"chirp_mass": (7, 80), "spin": (-0.6, 0.6)},
    }
    cases = [
        (
            f"{name}, {count} detectors",
            Scenario(
                detectors=names[:count],
                data={"duration": 64},
                injections=[SOURCE | {"time": T + 50, "chirp_mass": 9, "waveform": name}],
                search={"waveform": name, "f_low": 35} | ranges | ({"chirp_mass": (8.5, 9.5)} if count > 8 else {}),
            ),
            None,
        )
        for name, ranges in families.items()
        for count in (1, 2, 3, 5, 8, 10)  # ten are slow, so they get a narrow bank
    ]
    strains = read_strain(DATA_FOLDER / "GW170814")
    cases.append(
        (
            "IMRPhenomD, GW170814",
            Scenario(detectors=["H1"], search={"waveform": "IMRPhenomD", "chirp_mass": (6, 70), "f_low": 20}),
            strains,
        )
    )
    cases.append(("No settings, GW170814", scenario_for(strains), strains))
    run_search(cases[14][1].replace(search={"chirp_mass": (8.5, 9.5)}))
    for what, scenario, data in cases:
        shutil.rmtree(resources.cache_dir("banks"), ignore_errors=True)
        bank._estimate.cache_clear()
        promised, began = search_size(scenario, data), time.perf_counter()
        result, seconds = run_search(scenario, data), time.perf_counter() - began
        figure(f"{what}: {result.templates:,} templates", promised.templates / result.templates, "×", 0.7, 1.3)
        figure(f"  {seconds:.2f} s", promised.estimated_seconds / seconds, "×", 0.5, 2)
