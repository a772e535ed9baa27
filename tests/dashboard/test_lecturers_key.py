"""A student's key opens nothing of the lecturer's, on a server that the test starts."""

import re
import time
from contextlib import closing
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import pytest

from explorer import InputError
from explorer.dashboard import settings
from explorer.dashboard.apps.lessons.room import Room
from explorer.dashboard.classroom import LECTURERS_COOKIE, Classroom
from tests.browser.harness import serving
from tests.dashboard.sockets import opens_websocket

ROUTES = ("/lecturer", "/lecturer/", "/lecturer?lesson=1-chirp", "/lecturer/metadata", "/lecturer/autoload.js")


def fetch(port, route, cookie=""):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", route, headers={"Cookie": cookie} if cookie else {})
        reply = connection.getresponse()
        return reply, reply.read().decode(errors="replace")


def cookie_for(port, key, route):
    reply, _ = fetch(port, f"/join?{urlencode({'key': key, 'next': route})}")
    return reply.getheader("Set-Cookie", "").partition(";")[0]


@pytest.mark.slow
@pytest.mark.parametrize("class_key", ["Kepler", None])
def test_a_student_gets_no_page_no_connection_and_no_key_of_the_lecturers(tmp_path, class_key):
    keyed = ("--class-key", class_key) if class_key else ()
    with serving("--classroom", "127.0.0.1", "--answers", tmp_path, *keyed) as server:
        port = urlsplit(server.url).port
        key = (tmp_path / "lecturer-key.txt").read_text(encoding="utf-8").strip()
        lecturer = cookie_for(port, key, "/lecturer")
        student = cookie_for(port, class_key or "", "/lessons")
        renamed = f"{lecturer.partition('=')[0]}={student.partition('=')[2]}"
        for route in ROUTES:
            for cookie in ("", student, renamed):
                reply, _ = fetch(port, route, cookie)
                assert reply.status == 302 and "/join?" in reply.getheader("Location"), route
        for route in ("/lessons", "/class", "/join?next=/lecturer"):
            reply, page = fetch(port, route, student)
            assert reply.status == 200
            assert key not in page and lecturer.partition("=")[2] not in page

        token = re.search(r'"token":"([^"]+)"', fetch(port, "/lecturer", lecturer)[1])[1]
        host = f"127.0.0.1:{port}"
        opened = [opens_websocket(port, "/lecturer", token, host, f"http://{host}", c) for c in (student, lecturer)]
        assert opened == [False, True]
        assert cookie_for(port, class_key or "", "/lecturer") == ""
        assert cookie_for(port, key, "/lecturer") == ""  # too soon after a wrong one
        time.sleep(1.1)
        assert cookie_for(port, key, "/lecturer") == lecturer
    assert key not in server.log


@pytest.mark.parametrize(("key", "cause"), [("short", "at least 8"), ("kepler 1609", "must differ")])
def test_a_lecturers_key_that_would_not_keep_students_out_is_refused(tmp_path, key, cause):
    with pytest.raises(InputError, match=cause):
        Classroom("http://127.0.0.1:5006/", "Kepler 1609", tmp_path, key)


def test_a_data_folder_that_holds_the_answers_offers_neither_them_nor_the_key(tmp_path, monkeypatch):
    folder = tmp_path / "physics-301"
    folder.mkdir()
    Room(folder, Classroom("http://127.0.0.1:5006/", None, folder).secret).book.want_names(True)
    (folder / "H1.txt").touch()
    monkeypatch.setenv(settings.DATA, str(tmp_path))
    assert len(list(folder.iterdir())) == 4 and list(settings.shared_choices()) == ["physics-301/H1.txt"]


def test_each_key_opens_its_own_pages_and_the_opening_link_works_once(tmp_path):
    keys = Classroom("http://127.0.0.1:5006/", "Kepler", tmp_path, "Tycho Brahe")

    def opened(key, as_lecturer=False):
        cookies = {}
        browser = SimpleNamespace(
            request=SimpleNamespace(remote_ip="", path=""),
            get_cookie=cookies.get,
            set_cookie=lambda name, value, **_: cookies.update({name: value}),
        )
        keys._refused_at.clear()
        keys.admit(key, browser, as_lecturer)
        cookies.setdefault(LECTURERS_COOKIE, next(iter(cookies.values()), ""))  # a student's, under the other name
        routes = []
        for browser.request.path in ("/lessons", "/lecturer", "/lecturer/ws"):
            routes += [browser.request.path] * keys.knows(browser)
        return routes

    assert opened("kepler ") == ["/lessons"] and opened("Kepler", as_lecturer=True) == opened("") == []
    once = re.search(r"key=(\w+)", keys.lecturers_link("class"))[1]
    assert opened(once) == opened("Tycho Brahe") == ["/lessons", "/lecturer", "/lecturer/ws"]
    assert opened(once) == [] and "Tycho" not in keys.link("lessons")
