"""Whether the ends of real strain bring false triggers: ``python -m tests.benchmarks.edges``.

Each real file is cut at random places. The peak of |C| in the outermost half second of the cut is compared with that
at the same times in the whole file, for light, middling and heavy chirps.
"""

import numpy as np

from explorer import read_strain
from tests.data.test_conditioning import conditioned, snr, span
from tests.oracles import DATA_FOLDER

_CUTS_OF_A_FILE = 3
_CHIRP_MASSES = (5, 30, 100)


def main():
    rng, peaks, lost = np.random.default_rng(0), [], []
    for strain in (strain for path in sorted(DATA_FOLDER.rglob("GW*/*.hdf5")) for strain in read_strain(path)):
        whole = conditioned(strain)
        begin, end = span(whole)
        # Cuts keep clear of the tapers that some files arrived with.
        margin = max(2, 0.13 * strain.duration)
        for _ in range(_CUTS_OF_A_FILE):
            seconds = rng.uniform(8, min(30, end - begin - 2 * margin))
            start = rng.uniform(begin + margin, end - margin - seconds)
            cut = conditioned(strain.cropped(start, start + seconds))
            first, last = span(cut)
            lost += [first - start, start + seconds - last]
            for edge in ((first, first + 0.5), (last - 0.5, last)):
                peaks.append([max(snr(data, *edge, mass).max() for mass in _CHIRP_MASSES) for data in (cut, whole)])
    at_cut, uncut = np.transpose(peaks)
    print(f"{len(peaks)} ends; seconds lost: median {np.median(lost):.3f}, most {max(lost):.2f}")
    print(f"Mean peak: {at_cut.mean():.2f} at a cut, {uncut.mean():.2f} uncut")
    print("Peaks above 5, at a cut and uncut:", [np.round(pair, 1).tolist() for pair in peaks if max(pair) > 5])


if __name__ == "__main__":
    main()
