"""The search on real strain: the catalogue with no settings, sensitive volumes, and the truth and cost of its rates."""

import csv

import numpy as np
from scipy import stats

from explorer import Scenario, read_strain, run_search, scenario_for
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare
from explorer.studies.rankings import DAY, HOUR, rank_noise, sensitive_volumes
from tests.benchmarks.report import figure
from tests.oracles import DATA_FOLDER, T
from tests.search.support import noise_rates

BLACK_HOLES = {"waveform": "IMRPhenomXAS", "chirp_mass": (7, 130), "f_low": 22, "f_high": 450}


def published():
    with (DATA_FOLDER / "catalogue" / "published.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        yield (
            row["name"],
            float(row["gps"]),
            float(row["network_matched_filter_snr"]),
            read_strain(DATA_FOLDER / "catalogue" / row["name"]),
        )


def no_settings():
    first = graded = loud = others = 0
    for name, time, snr, strains in published():
        result = run_search(scenario_for(strains), strains)
        best, rest = result.candidates[0], [each for each in result.candidates if abs(each.time - time) > 0.3]
        found = abs(best.time - time) < 0.3
        first, loud, others = (
            first + found,
            loud + (snr >= 10.5),
            others + sum(each.grade == "confident" for each in rest),
        )
        graded += snr >= 10.5 and found and best.grade in ("confident", "one-detector")
        grades = "/".join(sorted({each.grade for each in rest}))
        print(f"  {name} {snr:5.1f}: {best.time - time:+6.2f} s, L {best.snr:5.1f}, {best.grade:<13}", end="")
        print(f"ranking {best.ranking:4.1f}, then {rest[0].ranking:.1f} {grades}; {result.search_seconds:.0f} s")
    figure("Events that rank first", first, least=15)
    figure("Events of SNR 10.5 or more that are confident or one-detector", graded, least=loud)
    figure("Other candidates that are confident", others, most=0)


def _report(what, noises):
    days = sum(each.backgrounds["snr"].seconds for each in noises) / DAY
    print(f"  {what}: {sum(len(each.volumes) for each in noises):,} injections, {days:.1f} days of slides")
    for name, seconds in (("hour", HOUR), ("day", DAY)):
        found = sensitive_volumes(noises, seconds)
        print(
            f"    one false alarm in a{'n' * (name == 'hour')} {name}:",
            ", ".join(f"{key} {v:.2f} ± {e:.2f}" for key, (v, e) in found.items()),
        )
        yield name, found


def volumes(count=70):
    """The catalogue's stretches with two or more detectors, each without its event; then Gaussian noise."""
    searched = Scenario(detectors=["H1", "L1"], search=BLACK_HOLES | {"mismatch": 0.07})
    real = [(prepare(searched, strains)[1], time) for _, time, _, strains in published() if len(strains) > 1]
    simulated = [
        prepare(searched.replace(seed=seed, data={"duration": 128, "sample_rate": 1024}))[1] for seed in range(4)
    ]
    with Workers() as workers:
        for astrophysical, what in ((True, "the assumed population"), (False, "even in log chirp mass and mass ratio")):
            noises = [
                finish(
                    rank_noise(
                        data,
                        searched.search,
                        count if astrophysical else count // 3,
                        seed,
                        workers,
                        [(time - data.epoch - 2, time - data.epoch + 1)],
                        astrophysical,
                    )
                )
                for seed, (data, time) in enumerate(real)
            ]
            for name, found in _report(f"Real noise, {what}", noises):
                figure(
                    f"  evidence over 0.1.0's ranking, one a {name}",
                    found["evidence"][0] / found["reweighted"][0],
                    "×",
                    least=1.3,
                )
            noises = [
                finish(rank_noise(data, searched.search, 2 * count, seed, workers, (), astrophysical))
                for seed, data in enumerate(simulated)
            ]
            for name, found in _report(f"Gaussian noise, {what}", noises):
                figure(f"  evidence over L, one a {name}", found["evidence"][0] / found["snr"][0], "×", least=1)


def rates(count=100):
    """Signal-free stretches of three detectors, with glitches and a gap."""
    measured, results = zip(*(noise_rates(seed) for seed in range(1000, 1000 + count)), strict=True)
    seconds = sum(result.analysed_seconds for result in results)
    for period in (3000, 1000, 300, 100, 40):
        low, high = stats.poisson(seconds / period).interval(0.95)
        figure(
            f"Candidates below one in {period} s ({seconds / period:.1f} expected)",
            np.sum(np.concatenate(measured) <= 1 / period),
            "",
            low,
            high,
        )
    figure("Confident", sum(each.grade == "confident" for result in results for each in result.candidates), most=0)


def slides():
    """The time with slides over that of the plain search, both with the bank cached."""
    source = {"time": T + 100, "chirp_mass": 12, "snr": 12}
    short = Scenario(detectors=["H1", "L1", "V1"], data={"duration": 128}, injections=[source], search={"f_low": 30})
    long = short.replace(detectors=["H1", "L1"], data={"duration": 4096}, search=BLACK_HOLES | {"spin": (-0.5, 0.5)})
    cases = [
        (
            "128 s of real H1 L1, black holes, 100 slides",
            short.replace(search=BLACK_HOLES),
            read_strain(DATA_FOLDER / "catalogue" / "GW191204_110529"),
            {"slides": 100},
            2,
            5,
        ),
        ("128 s of H1 L1 V1, Newtonian, 100 slides", short, None, {"slides": 100}, 2, 5),
        ("4096 s of H1 L1, spinning black holes, all slides", long, None, {"all_slides": True}, 3, 1),
    ]
    for what, scenario, strains, change, most, rounds in cases:
        run_search(scenario if rounds > 1 else scenario.replace(data={"duration": 128}), strains)
        pairs = [
            [run_search(each, strains) for each in (scenario, scenario.replace(search=change))] for _ in range(rounds)
        ]
        plain, slid = np.median([[each.search_seconds for each in pair] for pair in pairs], axis=0)
        figure(f"{what} ({pairs[0][1].background.seconds / DAY:,.2f} days, {slid:.1f} s)", slid / plain, "×", most=most)
