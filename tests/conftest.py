import os

import pytest
from hypothesis import settings

from tests.oracles import DATA_FOLDER

settings.register_profile("project", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("project")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data beside the checkout, or wherever CHIRP_EXPLORER_TEST_DATA says."""
    if not DATA_FOLDER.is_dir():
        reason = "the real data are absent: set CHIRP_EXPLORER_TEST_DATA, or put them in ../shared/data"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA_FOLDER
