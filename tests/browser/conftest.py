import os
import socket
from contextlib import closing

import pytest

from tests.browser.harness import FLAGS, Visitor, Wire, chromium_path, serving


@pytest.fixture(scope="session")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=chromium_path(), args=FLAGS)
        except api.Error:
            reason = (
                "there is no Chromium: put it on PATH, name it in CHIRP_EXPLORER_BROWSER, or run playwright install"
            )
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
        yield launched
        launched.close()


@pytest.fixture(scope="session")
def wire():
    with closing(Wire()) as relay:
        yield relay


@pytest.fixture(scope="session")
def server(browser, wire):
    # Open data are looked for at a port that we hold and never listen on, as if the machine were offline.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        offline = {"GWOSC_SERVER_URL": f"http://127.0.0.1:{held.getsockname()[1]}"}
        with serving(environment=offline | {"BOKEH_ALLOW_WS_ORIGIN": "127.0.0.1:*"}) as started:
            wire.lead_to(started)
            yield started


@pytest.fixture
def visit(browser, request):
    """Opens tabs, and afterwards fails the test on any console error, outside request or server traceback."""
    opened = []

    def open_tab(server=None, **more):
        server = server or request.getfixturevalue("server")
        opened.append((Visitor(browser, server.url, **more), server, len(server.log)))
        return opened[-1][0]

    yield open_tab
    for visitor, _, _ in opened:
        visitor.context.close()
    assert [problem for visitor, _, _ in opened for problem in visitor.problems] == []
    assert [server.log[seen:] for _, server, seen in opened if "Traceback" in server.log[seen:]] == []
