"""A stand-in for GWOSC on loopback, with the routes and fields that the gwosc client asks for."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", length=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(length or len(body)))
        self.end_headers()
        self.wfile.write(body)

    def page(self, results):
        self.reply(200, {"num_pages": 1, "next": None, "results": results})

    def do_HEAD(self):
        self.reply(200)

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        server.requests.append(address.path)
        parts, files = address.path.strip("/").split("/"), {path.name: path for path in server.folder.iterdir()}
        if parts[0] == "files":
            content = files[parts[1]].read_bytes()
            self.reply(200, content[:1000] if server.cut else content, len(content))
        elif parts[-1] == "event-versions":
            self.page(
                [{"default_parameters": [{"name": "chirp_mass_source", "best": 28}, {"name": "redshift", "best": 0.1}]}]
            )
        elif parts[3] not in ("GW150914", "GW150914-v3"):
            self.reply(404)
        elif parts[-1] == "strain-files":
            names = [name for name in files if parse_qs(address.query)["detector"][0] in name[:4]]
            self.page(
                [
                    {"download_url": f"{server.url}/files/{name}", "gps_start": 1126259446, "duration": 32}
                    for name in names
                ]
            )
        else:
            self.reply(200, {"gps": 1126259462.4, "detectors": ["H1", "L1"], "run": "O1"})


@contextmanager
def gwosc_mock(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.requests, server.cut, server.url = (
            folder,
            [],
            False,
            f"http://127.0.0.1:{server.server_port}",
        )
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
