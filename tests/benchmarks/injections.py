"""How often the injection check accuses honest injections, and how often it catches and names planted faults."""

import tempfile
from collections import Counter
from itertools import count
from time import process_time

from tests import injectors
from tests.oracles import DATA_FOLDER
from tests.planting import PLANTS, outcome, plant


def honest(rows=1000, seed=100):
    folder = tempfile.TemporaryDirectory()
    verdicts = {"no noise": [], "Gaussian noise": [], "real noise": []}
    seconds, errors = Counter(), []
    for number in count():
        if len(errors) >= rows:
            break
        batch = injectors.draw_batch(folder.name, number, seed)
        signals = injectors.inject(batch)
        strains = (
            injectors.without_noise(signals),
            injectors.in_gaussian_noise(signals, 1000 * seed + number),
            injectors.in_real_noise(signals, DATA_FOLDER / "catalogue", number),
        )
        for noise, strain in zip(verdicts, strains, strict=True):
            began = process_time()
            found = injectors.check(batch, strain, has_noise=noise != "no noise")
            seconds[noise] += process_time() - began
            verdicts[noise] += found
            for verdict in found:
                if not verdict.ok:
                    print(
                        f"  {noise}, table {number} ({batch.form}, {verdict.waveform}), row {verdict.number}:", end=" "
                    )
                    print(verdict.verdict, flush=True)
        pairs = zip(verdicts["no noise"][len(errors) :], injectors.optimal_snrs(signals), strict=True)
        errors += [abs((verdict.expected_snr or 0) / snr - 1) for verdict, snr in pairs]
    print(f"Largest error of an expected SNR: {max(errors):.2%}; over 1 %: {sum(error > 0.01 for error in errors)}")
    print("| Noise | Rows | Match | Too quiet | Not checked | Accused | Processor seconds |")
    for noise, found in verdicts.items():
        matching = sum(verdict.verdict == "Matches the table" for verdict in found)
        passed, accused = sum(verdict.ok for verdict in found), sum(verdict.is_accused for verdict in found)
        cells = (len(found), matching, passed - matching, len(found) - passed - accused, accused, round(seconds[noise]))
        print(f"| {noise} | {' | '.join(map(str, cells))} |")


def faults(rows=20, seed=200):
    """At least this many measurable ``rows`` of each fault."""
    folder = tempfile.TemporaryDirectory()
    print("| Fault | Rows | Named | Named first | Cause unknown | Misnamed | Missed | Processor seconds |")
    for start, name in enumerate(PLANTS):
        verdicts, began, numbers = [], process_time(), count(100 * start)
        while len(verdicts) < rows:
            verdicts += plant(name, folder.name, next(numbers), seed)
        outcomes = Counter(outcome(name, verdict) for verdict in verdicts)
        words = PLANTS[name].words.lower()
        first = sum(words in verdict.verdict.lower().partition("as likely")[0] for verdict in verdicts)
        cells = (len(verdicts), outcomes["named"], first, outcomes["unknown"], outcomes["misnamed"], outcomes["missed"])
        print(f"| {name} | {' | '.join(map(str, cells))} | {process_time() - began:.0f} |", flush=True)
        for verdict in verdicts:
            if outcome(name, verdict) != "named":
                print(f"  {verdict.waveform}, SNR {verdict.expected_snr or 0:.0f}: {verdict.verdict}", *verdict.notes)
