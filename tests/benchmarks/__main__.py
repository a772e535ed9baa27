"""Run the benchmarks: ``python -m tests.benchmarks``, or with the names of some. Keep the machine quiet meanwhile."""

import os
import platform
import sys
from importlib import import_module

GROUPS = {
    "release": "hierarchy.release",
    "paper-lhv": "hierarchy.paper_lhv",
    "matchedfilter": "hierarchy.matched_filter",
    "sizes": "hierarchy.sizes",
    "screen": "losses.screen",
    "matches": "losses.matches",
    "peers": "speed.peers",
    "scaling": "speed.scaling",
    "no-settings": "real_noise.no_settings",
    "volumes": "real_noise.volumes",
    "rates": "real_noise.rates",
    "p-astro": "p_astro.calibration",
    "slides": "real_noise.slides",
    "changing-noise": "changing_noise.main",
    "edges": "edges.main",
    "troubles": "troubles.troubles",
    "start": "commands.start",
    "paper-iii": "commands.paper_iii",
    "limits": "commands.limits",
    "skymaps": "skymaps.skymaps",
    "estimates": "estimates.estimates",
    "catalogue": "estimates.catalogue",
    "full-events": "full_estimates.events",
    "calibration": "estimates.calibration",
    "calibration-drift": "estimates.calibration_in_changing_noise",
    "calibration-precession": "full_estimates.precessing",
    "calibration-tides": "full_estimates.tidal",
    "honest-injections": "injections.honest",
    "faulty-injections": "injections.faults",
    "pages": "browser.pages",
    "dragging": "browser.dragging",
    "scene": "scene.rates",
    "browser": "browser.browser",
    "classroom": "browser.classroom",
    "lecture": "lecture.lecture",
    "export": "lecture.export",
}
ON_REQUEST = {
    "day": "hours.day",  # takes ten minutes, and 2 GB of disk
    "cogwheel": "cogwheel_peer.cogwheel",  # needs cogwheel-pe, which no extra installs
    "animation": "scene.animation",  # rewrites the README's picture
}

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    known = GROUPS | ON_REQUEST
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown benchmark {unknown.pop()}. There are: {', '.join(known)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or GROUPS:
        print(f"\n{name}", flush=True)
        module, function = known[name].split(".")
        getattr(import_module(f"tests.benchmarks.{module}"), function)()
