"""Run the benchmarks: ``python -m tests.benchmarks``, or with the names of some. Keep the machine quiet meanwhile."""

import os
import platform
import sys
from importlib import import_module

GROUPS = {
    "peers": "speed",
    "scaling": "speed",
    "events": "commands",
    "start": "commands",
    "paper-iii": "commands",
    "paper-lhv": "commands",
    "limits": "commands",
    "skymaps": "skymaps",
    "browser": "browser",
    "classroom": "browser",
}

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"Unknown benchmark {unknown.pop()}. There are: {', '.join(GROUPS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or GROUPS:
        print(f"\n{name}", flush=True)
        getattr(import_module(f"tests.benchmarks.{GROUPS[name]}"), name.replace("-", "_"))()
