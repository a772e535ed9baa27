import zipfile

import numpy as np

from tests.oracles import CHIRP, T, scenario

MERGER = CHIRP | {"waveform": "IMRPhenomXAS", "chirp_mass": 25, "time": T + 12.3}
SCENARIO = scenario(
    injections=[MERGER], data={"duration": 16}, waveform="IMRPhenomXAS", chirp_mass=(22, 28), mismatch=0.1
)


def test_from_a_candidate_to_its_posterior(visit):
    visitor = visit().open("", SCENARIO)
    visitor.press("workbench.search")
    visitor.settle()
    visitor.press("answer.more")
    visitor.tab("sub", "Candidate")
    visitor.sees("Best fit")
    visitor.press("estimate.open")
    visitor.sees("This is the aligned answer. IMRPhenomXPHM will replace it.")
    visitor.sees("Precessing spin")
    assert len(visitor.data("corner", "IMRPhenomXAS, 90 %")) > 100
    with visitor.acting():
        visitor.control("estimate.waveform", "select").select_option(label="Aligned spins")
    visitor.settle()

    with visitor.changing("corner", "Selected"):
        visitor.drag_plot("corner", (1.05, 4.1), (1.6, 4.9))  # unequal masses, in the panel with the effective spin
    visitor.sees("The selection holds")
    x, y = (np.array(visitor.data("corner", "Selected", axis), float) for axis in "xy")
    assert x[(x > 1) & (x < 2) & (y < 5)].max() < 1.62  # in the whole column
    assert np.any((x > 4) & (y > 4.9))  # on the sky

    with visitor.acting():
        visitor.page.locator(".estimate-detectors").get_by_text("V1").click()
    visitor.sees("Against the dashed outline, the distance's interval")
    visitor.settle()
    assert len(visitor.data("corner", "All detectors, 90 %")) > 100

    visitor.tab("sub", "Waveform")
    assert len(visitor.data("waveform-band", "L1, 90 %")) > 100
    visitor.tab("sub", "Numbers and priors")
    visitor.sees("V1 is left out")
    with visitor.page.expect_download() as download:
        visitor.control("estimate.save", "button").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert set(archive.namelist()) == {
            "samples.csv",
            "estimate.json",
            "bilby_result.json",
            "skymap.fits",
            "report.html",
        }
