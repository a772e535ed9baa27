import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Tests never see the user's cache. Theirs keeps only compiled kernels and FFTW's wisdom from one run to the next.
CACHE = Path(__file__).parents[1] / ".tests_cache"
os.environ["CHIRP_EXPLORER_CACHE"] = str(CACHE)
os.environ["CHIRP_EXPLORER_ANSWERS"] = str(CACHE / f"answers-{os.getpid()}")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.oracles import DATA_FOLDER  # noqa: E402

settings.register_profile("project", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("project")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        for folder in CACHE.glob("*/"):
            if folder.name != "kernels":
                shutil.rmtree(folder, ignore_errors=True)
        compile_kernels_elsewhere()


def compile_kernels_elsewhere():
    """Kernels round differently in the process that compiled them, and some tests compare two processes."""
    code = """from explorer.studies import warm_up
if warm_up.jit.fraction_cached() < 1: warm_up.start_warm_up().result()"""
    subprocess.run([sys.executable, "-c", code], check=True)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker(pytest.mark.browser)
            item.add_marker(pytest.mark.slow)
            # A browser and a server race on a busy machine. The summary names each test that needed its second try.
            item.add_marker(pytest.mark.flaky(reruns=1))


@pytest.fixture(scope="session")
def shared_cases(shared_data):
    """Small inputs made by PyCBC, bilby and LAL, in a folder beside the real data."""
    return shared_data.parent / "cases"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data beside the checkout, or wherever CHIRP_EXPLORER_TEST_DATA says."""
    if not DATA_FOLDER.is_dir():
        reason = "the real data are absent: set CHIRP_EXPLORER_TEST_DATA, or put them in ../shared/data"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA_FOLDER
