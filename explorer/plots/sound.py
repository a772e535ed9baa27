"""A chirp as sound."""

import io

import numpy as np
from scipy import signal
from scipy.io import wavfile

from explorer.studies.teaching.inspection import Inspection

_AUDIO_RATE = 8192


def sound(inspection: Inspection, noisy: bool) -> bytes:
    """A WAV file of the loudest detector's whitened chirp, shifted up by 300 Hz so that small speakers play it."""
    data, arrivals = inspection.data.conditioned, inspection.subject.arrivals
    name = max(
        arrivals, key=lambda name: abs(arrivals[name][1]) * data.network[name].weight, default=data.network.names[0]
    )
    _, with_noise, alone = inspection.whitened(name, (-3.5, 0.5))
    analytic = signal.hilbert(signal.resample_poly(with_noise if noisy else alone, _AUDIO_RATE, data.sample_rate))
    wave = (analytic * np.exp(2j * np.pi * 300 * np.arange(len(analytic)) / _AUDIO_RATE)).real
    wave *= signal.windows.tukey(len(wave), 0.05) / (np.abs(wave).max() or 1.0)
    stream = io.BytesIO()
    wavfile.write(stream, _AUDIO_RATE, (24_000 * wave).astype(np.int16))
    return stream.getvalue()
