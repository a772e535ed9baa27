"""A student's key opens nothing of the lecturer's, on a server that the test starts."""

import re
import time
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest

from explorer import InputError
from explorer.dashboard.classroom import Classroom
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
