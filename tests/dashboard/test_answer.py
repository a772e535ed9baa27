"""The answer card says what is so, and its numbers are those of every other tab, the report and the command."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

from explorer.cli.search import _print_result
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.figures import FIGURES
from explorer.physics.constants import YEAR
from explorer.physics.waveforms import Binary
from explorer.plots import answer_card
from explorer.plots.report import result_files
from explorer.plots.wording import noise
from explorer.plots.wording.answer import answer_of
from explorer.plots.wording.search import CHIRP_MASS_TITLE
from explorer.plots.wording.source_kind import kind_of_chirp_mass, kind_of_masses
from explorer.search.result_file import summary
from tests.dashboard.screen import drawn, searched, use
from tests.oracles import CHIRP, T, scenario

UNEQUAL = Binary.from_masses(45, 15)
MERGER = CHIRP | {"waveform": "IMRPhenomXAS", "chirp_mass": UNEQUAL.chirp_mass, "mass_ratio": 3, "snr": 30}
BANK = {"waveform": "IMRPhenomXAS", "chirp_mass": (18, 26), "max_mass_ratio": 5, "spin": (-0.3, 0.3), "mismatch": 0.1}


def cells(page):
    """The last cell of each row of a page's tables, by its first."""
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall(r"<tr>(.*?)</tr>", page)]
    return {html.unescape(row[0]): row[1:] for row in rows if row}


def facts(page):
    return {
        name: f"{value} {spread}".strip()
        for name, value, spread in re.findall(r"<dt>(.*?)</dt><dd>(.*?) <small>(.*?)</small>", page)
    }


def report(store):
    return result_files(store.result, store.estimation.all_estimates())["report.html"].decode()


@pytest.fixture(scope="module")
def with_noise():
    """Two chirps, and the loudest few peaks of the noise."""
    chirps = [CHIRP | {"chirp_mass": 22}, CHIRP | {"chirp_mass": 20, "time": T + 9, "snr": 14}]
    return searched(scenario(["H1", "L1"], chirps, chirp_mass=(18, 26), all_slides=True, least_candidates=5))


@pytest.mark.parametrize(
    ("masses", "kind"),
    [  # Published medians in the source's frame.
        ((35.6, 30.6), "two black holes"),  # GW150914
        ((1.46, 1.27), "two neutron stars"),  # GW170817
        ((5.7, 1.5), "a black hole and a neutron star"),  # GW200115
        ((23.2, 2.59), "a black hole and a neutron star, or two black holes"),  # GW190814
        ((0.6, 0.5), "two bodies lighter than any known neutron star"),
    ],
)
def test_the_kind_follows_the_masses(masses, kind):
    assert kind_of_masses(*np.transpose([masses])) == kind


def test_a_chirp_mass_alone_is_certain_only_of_heavy_black_holes():
    assert kind_of_chirp_mass(28) == "two black holes"
    assert kind_of_chirp_mass(6.1) == "probably two black holes"
    assert kind_of_chirp_mass(1.186) == "probably two neutron stars"
    assert "a black hole and a neutron star" in kind_of_chirp_mass(2.43) and ", or " in kind_of_chirp_mass(2.43)


def test_noise_is_folded_away_everywhere_but_in_the_json(with_noise, capsys):
    store = with_noise
    assert [candidate["grade"] for candidate in summary(store.result)["candidates"]] == ["confident"] * 2 + [
        "marginal"
    ] * 3
    assert drawn(store, "candidates").columns["Grade"] == ["confident", "confident", "noise"]
    _print_result(store.result)
    for text in (capsys.readouterr().out, report(store), drawn(store, "answer-notes")):
        assert "3 other peaks are only noise" in text and "marginal" not in text

    FIGURES["candidates"].tap(store, 2)
    assert drawn(store, "candidates").columns["#"] == list("12345")
    FIGURES["candidates"].tap(store, 3)
    assert "<h2>Only noise</h2>" in drawn(store, "answer") and not CONTROLS["answer.measure"].shown(store)


def test_each_real_candidate_can_be_reached_and_a_newtonian_fit_gives_no_two_masses(with_noise):
    use(with_noise, "view.candidate", "candidate 1")
    first, second = CONTROLS["answer.candidate"].choices(with_noise).values()
    for name, time in ((first, 20.3), (second, 9)):
        card = drawn(use(with_noise, "answer.candidate", name), "answer")
        assert float(re.search(r"GPS ([\d.]+)", card)[1]) == pytest.approx(T + time, abs=0.05)
        assert facts(card)["The two masses"].endswith("each, if equal") and "Not measured yet" in card
        assert "± one standard deviation" in card
        assert "Measured: in" in card and "noise never did as well" in card


def test_the_rule_for_noise_goes_by_the_number_expected_in_these_data(with_noise):
    result = with_noise.result
    quiet = result.candidates[-1]

    def expecting(count, **changes):
        return replace(quiet, false_alarm_rate_per_year=count * YEAR / result.analysed_seconds, **changes)

    assert noise.is_noise(result, expecting(0.11)) and not noise.is_noise(result, expecting(0.09))
    (span,) = result.background.spans
    slid_for_an_hour = replace(result.background, spans=(replace(span, end=span.start + 3600),))
    assert noise.is_noise(replace(result, analysed_seconds=3600, background=slid_for_an_hour), expecting(0.01))
    assert not noise.is_noise(replace(result, analysed_seconds=3600), expecting(0.01)), "one detector ran on alone"
    assert not noise.is_noise(result, expecting(0.5, false_alarm_is_limit=True))
    assert not noise.is_noise(result, expecting(0.5, false_alarm_source="gaussian"))
    assert not noise.is_noise(result, expecting(5, grade="glitch"))
    assert noise.is_noise(result, expecting(0.04, p_astro=0.003))
    assert not noise.is_noise(result, expecting(0.04, p_astro=0.03))

    def headline(*candidates):
        return answer_of(replace(result, candidates=candidates, snapshots=(), skymap=None)).headline

    assert headline() == headline(*result.candidates[2:]) == "Nothing but noise"
    assert headline(expecting(0.01)).startswith("If it is real, ")
    assert headline(expecting(0.01, grade="glitch")) == "A glitch, and no source"


def test_glitches_neither_lead_the_card_nor_count_as_sources(with_noise):
    first, second, quiet, *_ = with_noise.result.candidates
    glitch = replace(first, grade="glitch")
    result = replace(with_noise.result, candidates=(quiet, glitch, glitch, second))
    store = Store(result.scenario)
    store.show_result(result)
    assert store.candidate is second
    assert answer_card.others_line(result).startswith("2 peaks are glitches, and no sources. One other peak")
    assert answer_card.others_line(with_noise.result).startswith("2 candidates may be sources. 3 other")


def test_times_that_count_from_a_files_own_zero_get_no_date(with_noise):
    real = replace(with_noise.result, strain_files=("a",))
    answer = answer_of(real)
    assert "May 2024" in answer_card.card(real, 0, answer)
    assert "UTC" not in answer_card.card(
        replace(real, candidates=(replace(real.candidates[0], time=104.0),)), 0, answer
    )


def test_the_kind_goes_by_the_masses_at_the_source(with_noise):
    result = with_noise.result

    def answer(megaparsecs, **changes):
        skymap = replace(result.skymap, distance_mean_mpc=megaparsecs, distance_std_mpc=megaparsecs / 10)
        return answer_of(
            replace(result, skymap=skymap, candidates=(replace(result.candidates[0], chirp_mass=2.4),), **changes)
        )

    far = answer(6791)  # redshift 1
    assert (far.headline, far.facts[0].value) == ("Probably two neutron stars", "about 1.2 M☉")
    assert far.facts[1].value == "1.4 M☉ each, if equal"
    assert "22 billion light-years (luminosity distance)" in far.facts[2].remark
    assert "black hole" in answer(40).headline
    unitless = answer(6791, notes=("H1: the values are far too large for strain, so distances mean nothing.",))
    assert unitless.facts[2].value == "not known" and "distances mean nothing" in unitless.warnings[0]
    assert "no merger" in answer_of(replace(result, strain_files=("real",))).warnings[0]


def test_a_chirp_mass_that_the_bank_fixes_is_not_passed_off_as_found(with_noise):
    store = searched(scenario(["H1", "L1"], [CHIRP | {"chirp_mass": 22}], chirp_mass=(21.5, 21.5)))
    fitted = cells(drawn(store, "parameters"))
    assert [row[-1] for title, row in fitted.items() if "hirp mass" in title] == ["21.5, fixed by the bank"]
    assert fitted["Chirp time ξ (s)"][-1].endswith("fixed by the bank")
    assert drawn(store, "candidates").columns[CHIRP_MASS_TITLE][0] == "21.5, fixed by the bank"
    assert "a single chirp mass" in drawn(store, "answer")
    assert "a single chirp mass" not in drawn(with_noise, "answer")


def test_gaussian_theory_is_never_passed_off_as_measured(with_noise):
    best = replace(with_noise.result.candidates[0], false_alarm_source="gaussian", false_alarm_is_limit=False)
    simulated = replace(with_noise.result, candidates=(best,), background=None)
    assert "by a model and not measured" in answer_of(simulated).grounds
    assert "real noise does as well was not measured" in answer_of(replace(simulated, strain_files=("a",))).grounds


@pytest.mark.slow
def test_the_numbers_agree_before_and_after_measuring(capsys):
    store = searched(scenario(["H1", "L1"], [MERGER], **BANK))
    chirp_mass, ratio = "Chirp mass, detector frame (M☉)", "Mass ratio m₂/m₁"
    before = cells(drawn(store, "parameters"))
    assert before[ratio][0].startswith("0.33") and float(before[ratio][1].split()[0]) == pytest.approx(1 / 3, abs=0.15)
    assert not [title for title in before if title.startswith("Spin")]
    assert before.items() <= cells(report(store)).items()
    assert drawn(store, "candidates").columns[CHIRP_MASS_TITLE] == before[chirp_mass][1:]
    _print_result(store.result)
    printed = capsys.readouterr().out
    distance = before["Mean distance (Mpc)"][1]
    assert before[chirp_mass][1] in printed and f"{distance} Mpc" in printed
    rough = facts(drawn(store, "answer"))
    assert rough["Distance"].replace(" Mpc", "") == distance

    use(store, "answer.measure")
    table = cells(drawn(store, "estimate-table"))
    card = facts(drawn(store, "answer"))
    assert table.items() <= cells(drawn(store, "parameters")).items() and table.items() <= cells(report(store)).items()
    assert facts(report(store)) == card
    for name, title in (("Heavier mass", "Mass m₁, source frame (M☉)"), ("Lighter mass", "Mass m₂, source frame (M☉)")):
        median, _aligned, truth = table[title]
        assert card[name].replace(" M☉", "") == median
        low, high = map(float, re.findall(r"[\d.]+", rough[name]))
        assert low <= float(truth) <= high
    # The masses that the detectors see are higher by the redshift, which is about 0.15 here.
    middle = np.mean([*map(float, re.findall(r"[\d.]+", rough["Lighter mass"]))])
    assert middle == pytest.approx(float(table["Mass m₂, source frame (M☉)"][0].split()[0]), rel=0.1)
    assert float(before[ratio][1].split()[0]) == pytest.approx(float(table[ratio][0].split()[0]), abs=0.12)
    area = re.search(r"within (\S+ deg²)", card["Direction"])[1]
    for figure in ("outcome", "areas"):
        assert f"{table['Distance (Mpc)'][0]} Mpc" in drawn(store, figure) and area in drawn(store, figure)
