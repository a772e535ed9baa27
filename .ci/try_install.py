"""Check an installed copy from outside the checkout: a search runs, and each app serves a session with plots."""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import explorer

assert "site-packages" in explorer.__file__, explorer.__file__
command = str(Path(sys.executable).with_name("chirp-explorer"))
with tempfile.TemporaryDirectory() as folder:
    found = subprocess.run(
        [command, "search", "three-detectors", "--json", "--output", folder], capture_output=True, text=True
    )
    assert found.returncode == 0, found.stderr
    assert json.loads(found.stdout)["candidates"][0]["snr"] > 20
    assert len(list(Path(folder).iterdir())) == 3

local = urllib.request.build_opener(urllib.request.ProxyHandler({}))
with subprocess.Popen([command, "--no-browser", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
    try:
        url = re.search(r"http://\S+", server.stdout.readline())[0]
        for route, title in (("", "Workbench"), ("lessons", "Lessons"), ("check", "Injection check")):
            page = local.open(url + route).read().decode()
            assert f"<title>{title} · Chirp Explorer" in page, page[:2000]
            for address in re.findall(r'(?:src|href)="([^"]+\.(?:js|css)[^"]*)"', page):
                assert not address.startswith("http"), address
                local.open(url + address.lstrip("/"))
    finally:
        server.kill()
print("The installed copy searches, and serves its three apps.")
