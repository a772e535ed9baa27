"""Serving the three apps."""

import contextlib
import gc
import ipaddress
import os
import socket
import threading
import webbrowser
from pathlib import Path
from typing import Any

from explorer.dashboard import settings
from explorer.errors import InputError

_USUAL_PORT = 5006
_LOOPBACK = "127.0.0.1"


def prepare() -> None:
    """Load Panel's components from this package's own copies, and start on the kernels, once for the process."""
    import panel as pn

    from explorer.studies.analysis import start_warm_up

    pn.extension("katex", "tabulator", "filedropper")
    start_warm_up()


def app(route: str) -> Any:
    """A new visitor's page of ``workbench``, ``lessons`` or ``check``."""
    from explorer.dashboard.checker import Checker
    from explorer.dashboard.lessons.app import Lessons
    from explorer.dashboard.workbench import Workbench

    prepare()
    return {"workbench": Workbench, "lessons": Lessons, "check": Checker}[route]().template()


def _free_port(address: str, wanted: int | None) -> int:
    for port in (_USUAL_PORT, 0) if wanted is None else (wanted,):
        try:
            with socket.create_server((address, port)) as probe:
                return probe.getsockname()[1]
        except OSError as error:
            failure = os.strerror(error.errno) if error.errno else str(error)
    raise InputError(
        f"Cannot serve on {address}, port {port}: {failure}. Choose another --port, or an address of this machine."
    )


def _address(classroom: str | None) -> str:
    try:
        address = ipaddress.IPv4Address(classroom or _LOOPBACK)
    except ValueError:
        raise InputError(
            f"--classroom takes this machine's IPv4 address in the room, such as 192.168.1.20, not {classroom!r}."
        ) from None
    if address.is_unspecified:
        raise InputError("--classroom takes the one address that the students will type, not 0.0.0.0.")
    return str(address)


def run(port: int | None, browser: bool, classroom: str | None, data: Path | None, lessons: Path | None) -> None:
    """Serve until interrupted."""
    for variable, folder in ((settings.DATA, data), (settings.LESSONS, lessons)):
        if folder is not None:
            if not folder.is_dir():
                raise InputError(f"There is no folder {folder}.")
            os.environ[variable] = str(folder)
    if classroom:
        os.environ[settings.CLASSROOM] = "1"
    address = _address(classroom)
    port = _free_port(address, port)

    from panel.io.server import get_server

    from explorer.dashboard.lessons.files import all_lessons
    from explorer.dashboard.state.jobs import cancel_all
    from explorer.dashboard.warm_up import warm_up

    all_lessons()
    prepare()
    warm_up()
    gc.freeze()  # or each full collection pauses every visitor to walk the libraries
    apps = {
        "/": lambda: app("workbench"),
        "/workbench": lambda: app("workbench"),
        "/lessons": lambda: app("lessons"),
        "/check": lambda: app("check"),
    }
    origins = [f"{host}:{port}" for host in (address, "localhost")]
    server = get_server(
        apps,
        port=port,
        address=address,
        websocket_origin=origins,
        location=False,
        check_unused_sessions_milliseconds=2000,
    )
    url = f"http://{address}:{port}/"
    print(f"Chirp Explorer is at {url}  (Ctrl-C stops it)", flush=True)
    if classroom:
        print("Anyone who can reach that address can use it, and open the files of --data.", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    server.start()
    with contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
    cancel_all()
