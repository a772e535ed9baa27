"""Whatever the numbers, each phrase of a reason is true of them."""

import re
from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer.search.candidates import veto
from explorer.search.candidates.events import Event
from explorer.search.candidates.ranking.grading import Scores, grade
from explorer.search.results import DetectorMeasurement

NAMES = ("H1", "L1", "V1")
DOF = 38


def measurement(snr, chi2, rule="tolerant"):
    limit = veto.chi2_limit(rule, DOF, snr)
    return DetectorMeasurement(0.0, snr, 0.0, 100.0, chi2, DOF, limit, limit is not None and chi2 > limit, (), (), ())


def event_of(used, left_out=None, sigma=(1, 1, 1), coverage=(1, 1, 1)):
    """``used`` and ``left_out`` map detectors to their measurements."""
    network = SimpleNamespace(names=tuple(used))
    snr = float(np.linalg.norm([measured.snr for measured in used.values()]))
    fit = SimpleNamespace(stretch=SimpleNamespace(network=network), sigma=np.array(sigma[: len(used)]), snr=snr)
    return Event(None, fit, used | (left_out or {}), snr, dict(zip(used, coverage, strict=False)))


def drawn(rng):
    """An event and scores, which need not suit each other."""
    count = rng.integers(1, 4)
    rule = rng.choice(["tolerant", "paper", "off"], p=[0.6, 0.1, 0.3])
    snrs = [rng.uniform(*rng.choice([(0, 5), (4, 9), (9, 70)])) for _ in range(count)]
    chi2s = [rng.choice([rng.uniform(20, 52), 90 + snr**2], p=[0.9, 0.1]) for snr in snrs]
    used = {name: measurement(snr, chi2, rule) for name, snr, chi2 in zip(NAMES, snrs, chi2s, strict=False)}
    left_out = {name: measurement(14.5, 500.0) for name in NAMES[count:] if rng.uniform() < 0.3}
    event = event_of(used, left_out, rng.uniform(0.05, 1, 3), rng.choice([1, 1, 0.7, 0.1], 3))
    return event, Scores(rng.uniform(0, 50), rng.uniform(-12, 12), rng.uniform(0, 30), rng.uniform(-60, 20))


def claims(event, scores):
    """Every phrase that a reason may hold, and whether it would be true."""
    used = {name: event.measurements[name] for name in event.fit.stretch.network.names}
    loudest, *others = sorted(used, key=lambda name: -used[name].snr)
    best = used[loudest]
    sigma = dict(zip(used, event.fit.sigma, strict=True))
    typical = best.snr * np.linalg.norm([sigma[name] for name in others]) / sigma[loudest]
    quiet = all(used[name].snr < 5 for name in others)
    confirmed = bool(others) and scores.confirmation >= 3
    return {
        "does not build up across the band": any(measured.vetoed for measured in used.values()),
        "The detectors agree": confirmed,
        "noise does as well too often": scores.score < 24 and event.fit.snr < 10,
        "bring down the odds of a source": scores.score < 24,
        f"A short burst fits {loudest} ": scores.burst > 0,
        "no other detector confirms it": quiet and not confirmed,
        "no other detector had usable data": len(event.measurements) == 1,
        "no other detector passes the veto": not others and len(event.measurements) > 1,
        "would be louder elsewhere": bool(others) and quiet and scores.confirmation < -4.5,
        "less likely than the best alone": bool(others) and scores.confirmation < 0,
        "A clean chirp": not veto.is_misfit(best) and best.snr > 6.5,
        "A chirp of": best.snr > 6.5,
        "support it, but not enough": confirmed and scores.score < 24,
        "add little to the odds": bool(others) and not confirmed,
        "gates or gaps took": any(event.coverage[name] < 0.5 for name in others),
        "do not confirm it": bool(others) and quiet and not confirmed,
        "were not sensitive enough": bool(others) and quiet and typical < min(6, 0.8 * best.snr),
        "which noise often gives": best.snr < 7,
        "in that detector alone are low": scores.alone < 16,
        "left out": len(event.measurements) > len(used),
    }


def check(event, scores):
    """The phrases that the reason holds."""
    _, reason = grade(event, scores)
    truths = claims(event, scores)
    held = {phrase for phrase in truths if phrase in reason}
    assert held and all(truths[phrase] for phrase in held), reason
    measured = event.measurements
    quoted = re.findall(r"([HLV]1)(?: has SNR| \(SNR)? ([\d.]*\d)", reason)
    quoted += [(name, snr) for snr, name in re.findall(r"SNR ([\d.]+) in ([HLV]1)", reason)]
    assert all(snr == f"{measured[name].snr:.1f}" for name, snr in quoted), reason
    for percent, name in re.findall(r"(\d+) % of it in ([HLV]1)", reason):
        assert abs(int(percent) - 100 * (1 - event.coverage[name])) <= 0.5, reason
    failures = re.findall(r"([HLV1 and]+) fails? the χ² test", reason)
    assert set(re.findall(r"[HLV]1", " ".join(failures))) == {name for name in measured if measured[name].vetoed}
    assert all(
        float(chi2) >= float(limit) for chi2, limit in re.findall(r"([\d.]+) against a limit of ([\d.]+)", reason)
    )
    return held


@given(st.randoms(use_true_random=True))
@settings(max_examples=200)
def test_a_reason_is_true_of_its_numbers(random):
    check(*drawn(np.random.default_rng(random.getrandbits(64))))


def test_every_phrase_is_reached():
    rng = np.random.default_rng(0)
    reached = set().union(*(check(*drawn(rng)) for _ in range(1500)))
    assert reached >= set(claims(*drawn(rng)))


def test_loud_detectors_are_not_called_insensitive_or_silent():
    loud = event_of({"L1": measurement(30, 40), "V1": measurement(23.1, 40), "H1": measurement(22.1, 40)})
    for scores in (Scores(20, 4, 18, -50), Scores(2, 2.6, -0.6, -57)):
        reason = grade(loud, scores)[1]
        assert "V1 23.1, H1 22.1" in reason and "sensitive" not in reason and "Only" not in reason


def test_an_equal_detector_is_not_called_insensitive_beside_a_faint_event():
    faint = event_of({"L1": measurement(5.9, 40), "H1": measurement(2.8, 40)})
    assert "(H1 2.8) do not confirm it" in grade(faint, Scores(5, 0, 5, -5))[1]


def test_a_vetoed_detector_is_named_as_such():
    reason = grade(event_of({"L1": measurement(11.7, 40)}, {"H1": measurement(14.5, 140)}), Scores(30, 0, 30, -50))[1]
    assert "H1 fails the χ² test (140.0 against a limit of 131" in reason and "usable data" not in reason
