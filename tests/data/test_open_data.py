import pytest

from explorer import InputError, open_event, run_search
from tests.gwosc_mock import gwosc_mock


@pytest.fixture
def mock(shared_data, tmp_path, monkeypatch):
    with gwosc_mock(shared_data / "GW150914") as server:
        monkeypatch.setenv("GWOSC_SERVER_URL", server.url)
        monkeypatch.setenv("CHIRP_EXPLORER_CACHE", str(tmp_path))
        yield server


@pytest.mark.parametrize("name", ["gw150914", "GW150914-v3"])
def test_an_event_is_downloaded_once_and_found_with_its_settings(mock, name):
    steps = []
    open_event(name, lambda stage, done: steps.append((stage, done)))
    assert any(stage.startswith("Downloading") and 0 < done < 1 for stage, done in steps)
    mock.requests.clear()
    scenario, strains = open_event(name)
    assert mock.requests == []
    assert scenario.search.chirp_mass[0] == pytest.approx(23, abs=0.5)
    best = run_search(scenario, strains).candidates[0]
    assert (best.time, best.snr > 23) == (pytest.approx(1126259462.42, abs=0.05), True)


def test_an_unknown_event_is_named(mock):
    with pytest.raises(InputError, match="no event GW991231"):
        open_event("GW991231")
    with pytest.raises(InputError, match="not the name of an event"):
        open_event("../elsewhere")


def test_a_broken_download_leaves_nothing_behind(mock, tmp_path):
    mock.cut = True
    with pytest.raises(InputError, match="Cannot download GW150914"):
        open_event("GW150914")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def test_offline_the_message_says_which_files_to_get(mock):
    mock.shutdown()
    mock.server_close()
    with pytest.raises(InputError, match="HDF5 strain files of H1, L1, V1 around GPS 1186741862"):
        open_event("GW170814")
