"""The server answers only to its own names. Every request here goes to the test's own server, on loopback."""

import re
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from explorer import InputError
from explorer.dashboard import hosts
from tests.browser.harness import serving
from tests.dashboard.sockets import opens_websocket

ROUTES = (
    *(
        "/",
        "/workbench",
        "/lessons",
        "/check",
        "/class",
        "/join",
        "/lecturer",
        "/metadata",
        "/autoload.js",
        "/favicon.ico",
    ),
    *("/static/js/bokeh.min.js", "/static/extensions/panel/panel.min.js", "/nowhere"),
)
OTHER_NAMES = ("other.invalid", "localhost.other.invalid", "notlocalhost", "127.0.0.1.invalid", "proxy-invalid")


@pytest.fixture(scope="module")
def port():
    with serving("--classroom", "127.0.0.1", "--allow-host", "https://Proxy.invalid:443/") as server:
        yield urlsplit(server.url).port


def fetch(port, route, host, method="GET"):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method, route, headers={"Host": host})
        reply = connection.getresponse()
        return reply.status, reply.read().decode(errors="replace")


@pytest.fixture(scope="module")
def token(port):
    return re.search(r'"token":"([^"]+)"', fetch(port, "/check", "localhost:9000")[1])[1]


def connects(port, token, host, origin):
    return opens_websocket(port, "/check", token, host, origin)


@pytest.mark.slow
def test_every_route_refuses_another_name_and_says_what_to_do(port):
    for name in OTHER_NAMES:
        for route in ROUTES:
            status, text = fetch(port, route, f"{name}:{port}")
            assert (route, status, text.split()[-2:]) == (route, 403, ["--allow-host", name])
    assert fetch(port, "/join", "other.invalid", "POST")[0] == 403


@pytest.mark.slow
def test_its_own_names_are_answered_on_any_port(port):
    for host in (f"127.0.0.1:{port}", "LocalHost:9000", "localhost.", "[::1]:1", socket.gethostname(), "proxy.invalid"):
        assert [fetch(port, route, host)[0] for route in ("/class", "/static/js/bokeh.min.js")] == [200, 200], host


@pytest.mark.slow
@pytest.mark.parametrize(
    ("host", "origin", "opens"),
    [
        ("127.0.0.1:PORT", "http://127.0.0.1:PORT", True),
        pytest.param("localhost:9000", "http://localhost:9000", True, id="tunnel"),
        pytest.param("proxy.invalid", "https://proxy.invalid", True, id="proxy that keeps Host"),
        pytest.param("127.0.0.1:PORT", "https://proxy.invalid", True, id="proxy that rewrites Host"),
        ("other.invalid:PORT", "http://other.invalid:PORT", False),
        ("127.0.0.1:PORT", "http://other.invalid:PORT", False),
        ("127.0.0.1:PORT", "http://localhost:9000", False),
    ],
)
def test_a_websocket_needs_an_allowed_name_and_origin(port, token, host, origin, opens):
    assert connects(port, token, host.replace("PORT", str(port)), origin.replace("PORT", str(port))) == opens


def test_a_classroom_answers_to_its_address_and_the_machines_names(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Laptop.physics.invalid")
    names = hosts.allowed_names("192.0.2.7", [hosts.proxy_address("Proxy.invalid:8443")])
    assert names - {"localhost", "127.0.0.1", "[::1]"} == {
        *("192.0.2.7", "laptop.physics.invalid", "laptop", "laptop.local", "proxy.invalid")
    }


@pytest.mark.parametrize("name", ["*", "*.invalid", "", "a b", "proxy.invalid/chirps", "a.invalid,b.invalid"])
def test_a_proxy_has_one_plain_name(name):
    with pytest.raises(InputError, match="--allow-host takes one name"):
        hosts.proxy_address(name)
