"""The Signal page."""

from explorer.dashboard.controls import CONTROLS, Control
from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.elements import DRAGGING
from explorer.dashboard.widgets.figures import NothingToShow, figure
from explorer.plots import markup, signal
from explorer.plots.drawing.chart import Chart
from explorer.plots.sound import SOUND_NOTE, listen_buttons


@figure("strain", source="subject")
def strain(store: Store) -> Chart:
    return signal.raw_strain(store.inspection())


@figure("whitened", source="subject")
def whitened(store: Store) -> Chart:
    return signal.whitened_strain(store.inspection())


@figure("spectrum", source="subject")
def spectrum(store: Store) -> Chart:
    return signal.spectrum(store.inspection(), whitened=False)


@figure("whitened-spectrum", source="subject")
def whitened_spectrum(store: Store) -> Chart:
    return signal.spectrum(store.inspection(), whitened=True)


@figure("spectrogram", source="subject")
def spectrogram(store: Store, overtones: bool = False) -> Chart:
    inspection = store.inspection()
    names = inspection.data.conditioned.network.names
    return signal.spectrogram(inspection, store.detector.name if store.detector.name in names else names[0], overtones)


@figure("overtones", source="subject")
def overtones(store: Store) -> Chart:
    if not store.inspection().subject.has_higher_modes:
        raise NothingToShow(
            "Harmonics are drawn for an injection with higher modes. Look at one whose waveform is IMRPhenomXHM, or "
            "open the example higher-modes under Files."
        )
    return spectrogram(store, overtones=True)


@figure("template")
def template(store: Store) -> Chart:
    return signal.network_template(store.network, store.shown_source.direction, store.view.template_xi, False)


@figure("delayed-template")
def delayed_template(store: Store) -> Chart:
    return signal.network_template(store.network, store.shown_source.direction, store.view.template_xi, True)


def _sounds(store: Store) -> str:
    if DRAGGING.get():  # nobody can press a button meanwhile, and the sound is larger than all the plots
        raise Pending
    return listen_buttons(store.inspection()) + markup.paragraphs([SOUND_NOTE], "note")


CONTROLS["sound"] = Control("words", "", _sounds)

PAGE = (
    Tab(
        "Data",
        "Each detector's strain around the chirp, with the chirp drawn over it. Whitening divides by $\\sqrt{S_h(f)}$, "
        "so that every frequency is equally noisy and the sweep can show.",
        "view.subject detector source.loudness sound",
        ("whitened:3 spectrogram:2", "strain"),
    ),
    Tab(
        "Harmonics",
        "A binary sings at $m$ times its orbit's frequency, and loudest at $m=2$. The other harmonics grow as the "
        "masses become unequal and as the orbit turns edge-on.",
        "view.subject detector source.inclination source.loudness",
        ("spectrogram overtones",),
    ),
    Tab(
        "Spectrum",
        "The amplitude spectral density of the data, before and after whitening. Real strain is ruled by the ground's "
        "motion at low frequencies, and by narrow lines; simulated noise levels off below its cut-off.",
        "view.subject",
        ("spectrum /3", "whitened-spectrum /2"),
    ),
    Tab(
        "Network template",
        "The paper's Fig. 2: one template for each detector, padded with zeros and as long as the lowest cut-off "
        "needs. A trial direction slides each within its padding by the delay $\\tau_I$.",
        "view.template_xi detector detector.f_low",
        ("template delayed-template",),
    ),
)
