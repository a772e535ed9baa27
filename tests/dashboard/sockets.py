"""A websocket to a test's own server, opened by hand."""

import json
import socket

_TEXT_FRAME = 0x81


def opens_websocket(port, route, token, host, origin, cookie=""):
    """Whether a websocket opens, and Bokeh acknowledges it."""
    headers = {
        "Host": host, "Origin": origin, "Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": 13,
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==", "Sec-WebSocket-Protocol": f"bokeh, {token}",
        "Cookie": cookie,
    }  # fmt: skip
    lines = [f"GET {route}/ws HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection, connection.makefile("rb") as reply:
        connection.sendall("\r\n".join(lines).encode())
        if reply.readline().split()[1] != b"101":
            return False
        while reply.readline().strip():
            pass
        kind, length = reply.read(2)
        return kind == _TEXT_FRAME and json.loads(reply.read(length))["msgtype"] == "ACK"
