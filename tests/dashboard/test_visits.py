"""What the server keeps for absent visitors, and what all of them may hold together."""

import threading
from types import SimpleNamespace
from unittest.mock import Mock
from urllib.parse import parse_qs, urlsplit
from weakref import WeakSet

import pytest

from explorer import Cancelled, InputError
from explorer.dashboard import settings
from explorer.dashboard.classroom import Classroom
from explorer.dashboard.state import jobs, visits
from explorer.dashboard.state.allowance import Allowance
from explorer.dashboard.state.store import Store
from tests.oracles import scenario


@pytest.fixture
def server(monkeypatch):
    kept = visits.Visits()
    monkeypatch.setattr(Allowance, "_all", WeakSet())
    monkeypatch.setattr(Allowance, "make_room", kept.make_room)
    monkeypatch.setattr(visits, "release_memory", lambda: None)
    yield kept
    kept.close()


def arrive(server, browser="a", route="workbench"):
    return server.begin(browser, route, lambda: Store(scenario()))


def test_a_visit_is_kept_for_its_own_browser_and_for_the_stated_time(server):
    visit = arrive(server)
    path = visit.store.uploads.receive("strain", "H1.txt", 1, 1, b"0")
    assert server.find("b", "workbench", visit.name) is server.find("a", "check", visit.name) is None
    visit.last_seen -= 60 * visits.KEPT_MINUTES - 5
    server.tend()
    assert server.find("a", "workbench", visit.name) is visit and path.exists()
    visit.last_seen -= 10
    server.tend()
    assert server.find("a", "workbench", visit.name) is None and not path.exists()


def test_a_job_waits_while_its_browser_is_away_and_ends_with_the_visit(server):
    visit, stepped, go = arrive(server), threading.Semaphore(0), threading.Semaphore(0)

    def work(job):
        while True:
            stepped.release()
            go.acquire()
            job.report("Working", 0.0)

    def goes_on():
        server.tend()
        go.release()
        return stepped.acquire(timeout=30)

    visit.store.start("search", work, print)
    job, lessons = visit.store.job, arrive(server, route="lessons")
    stepped.acquire()
    visit.last_seen -= 2 * visits.PAUSE_SECONDS
    assert goes_on()  # the same browser is reading the lessons
    lessons.last_seen = visit.last_seen
    server.tend()
    go.release()
    while job in jobs._ADMITTED.holders():
        assert not stepped.acquire(timeout=0.01)
    server.show(visit, SimpleNamespace(is_connected=lambda: True))
    assert goes_on()
    server.close()
    go.release()
    assert isinstance(job.outcome.exception(30), Cancelled)


def test_all_visitors_share_one_disk(server, monkeypatch):
    monkeypatch.setenv(settings.DISK, "1e-6")
    first, second = arrive(server), arrive(server, "b")
    path = first.store.uploads.receive("strain", "one", 1, 1, bytes(700))
    with pytest.raises(InputError, match="disk, and 3e-07 GB is left"):
        second.store.uploads.receive("strain", "two", 1, 1, bytes(700))
    first.last_seen -= 600
    assert second.store.uploads.receive("strain", "two", 1, 1, bytes(700)).exists() and not path.exists()
    second.store.uploads.discard(second.store.uploads.take("strain"))
    assert arrive(server, "c").store.uploads.receive("strain", "three", 1, 1, bytes(1000))


def test_all_visitors_share_one_memory(server, monkeypatch):
    monkeypatch.setenv(settings.MEMORY, "0.1")
    first, second = arrive(server).store, arrive(server, "b").store
    for store in (first, second):
        store.edit(data={"duration": 200})
    first.claim_memory()
    for refused in (second.search, second.inspection):
        with pytest.raises(InputError, match=r"memory, and 0\.036 GB is left of the 0\.1 GB"):
            refused()
    arrive(server, "c")
    with pytest.raises(InputError, match="all visitors share"):
        arrive(server, "d")


def test_only_a_classroom_has_limits_by_default(monkeypatch):
    monkeypatch.delenv(settings.CLASSROOM, raising=False)
    assert settings.shared_bytes("memory") == float("inf")
    monkeypatch.setenv(settings.CLASSROOM, "1")
    assert (settings.shared_bytes("memory"), settings.shared_bytes("disk")) == (4e9, 1e10)


def test_the_class_key_forgives_a_phones_typing_and_slows_wrong_tries(tmp_path):
    room = Classroom("http://127.0.0.1:5006/", "random", tmp_path)

    def refusal(key, address):
        return room.admit(key, Mock(request=Mock(remote_ip=address)), as_lecturer=False)

    assert len(room.key) == 8 and room.key != Classroom(room.url, "random", tmp_path).key
    assert refusal(f"{room.key.capitalize()} ", "127.0.0.1") == ""
    assert "not the key" in refusal("wrong", "127.0.0.1")
    assert "Wait" in refusal(room.key, "127.0.0.1") and refusal(room.key, "127.0.0.2") == ""
    once = parse_qs(urlsplit(room.lecturers_link("class")).query)["key"][0]
    assert refusal(once, "127.0.0.3") == "" and "not the key" in refusal(once, "127.0.0.3")
    with pytest.raises(InputError, match="at least 4"):
        Classroom(room.url, " a ", tmp_path)
