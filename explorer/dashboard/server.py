"""Serving the three apps, and in a class the lecturer's view."""

import contextlib
import gc
import ipaddress
import os
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from explorer.dashboard import hosts, settings
from explorer.errors import InputError

if TYPE_CHECKING:
    from explorer.dashboard.apps.lessons.room import Room
    from explorer.dashboard.classroom import Classroom

_TOKEN_SECONDS = 900
"""For which a page that has been sent may still connect: longer than ``session`` waits for it."""
_USUAL_PORT = 5006
_LOOPBACK = "127.0.0.1"


def prepare() -> None:
    """Load Panel's components from this package's own copies, and start on the kernels, once for the process."""
    import panel as pn
    from bokeh.settings import settings as bokeh_settings

    from explorer.studies.warm_up import start_warm_up

    pn.extension("katex")
    bokeh_settings.perform_document_validation = False  # it looks for a programmer's mistakes, anew for each visitor
    start_warm_up()


def app(route: str, room: "Room | None" = None) -> Any:
    """A new visitor's page of ``workbench``, ``lessons`` or ``check``; or, of a class's ``room``, ``lecturer``."""
    import panel as pn

    from explorer.dashboard.apps.check.app import Checker
    from explorer.dashboard.apps.lessons.app import Lessons
    from explorer.dashboard.apps.lessons.lecturer.app import Lecturer
    from explorer.dashboard.apps.workbench.app import Workbench
    from explorer.plots import markup

    prepare()
    makers: dict[str, Any] = {"workbench": Workbench, "check": Checker, "lessons": partial(Lessons, room)}
    try:
        shell = Lecturer(room) if route == "lecturer" else makers[route]()
    except InputError as error:
        return pn.pane.HTML(markup.heading("The server is full") + markup.paragraphs([str(error)]))
    return shell.template()


def _lecturers_page(keys: "Classroom", room: "Room") -> Any:
    """Bokeh has asked for the key already. This asks again, should a later release of it open another way in."""
    import panel as pn

    from explorer.dashboard.classroom import LECTURERS_COOKIE

    is_lecturer = keys.is_lecturers(pn.state.cookies.get(LECTURERS_COOKIE))
    return app("lecturer", room) if is_lecturer else pn.pane.HTML("This page is the lecturer's.")


def _answers_folder(given: Path | None) -> Path:
    """A class can be held even where the usual folder cannot be written."""
    from explorer.data.outputs import claim_folder

    folder = given or settings.usual_answers_folder()
    try:
        claim_folder(folder, ())
    except InputError:
        if given:
            raise
        return Path(tempfile.mkdtemp(prefix="chirp-explorer-classes-"))
    return folder


def _free_port(address: str, wanted: int | None) -> int:
    """The wanted port; or, if none is named, the usual one or else any."""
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


def _export_sizes(sizes: dict[str, float | None]) -> None:
    for variable, gigabytes in sizes.items():
        if gigabytes is not None:
            os.environ[variable] = str(gigabytes)


def _announce(room: "Classroom") -> None:
    print(f"Show {room.url}class on the projector, or let the class scan this:")
    with contextlib.suppress(UnicodeEncodeError):  # some consoles lack the block characters
        room.code.terminal(compact=True)
    if room.key:
        print(f"The class key is {room.key}")
    else:
        print("Anyone who can reach that address can use it, and open the files of --data. --class-key prevents that.")
    memory = settings.shared_bytes("memory") / 1e9
    disk = settings.shared_bytes("disk") / 1e9
    print(f"All visitors together may hold {memory:g} GB of memory and {disk:g} GB of files.", flush=True)


def _announce_lecturers_view(keys: "Classroom", room: "Room") -> None:
    """The key itself is never printed, as this window may be on the projector."""
    key = f"Its key is in {keys.key_file}" if keys.key_file else "It takes the key of --lecturer-key"
    print(f"The lecturer's view is at {keys.url}lecturer  ({key})")
    print(f"Answers are {'added to' if room.book.path.exists() else 'kept in'} {room.book.path}", flush=True)


def run(
    port: int | None,
    browser: bool,
    classroom: str | None,
    data: Path | None,
    lessons: Path | None,
    class_key: str | None = None,
    memory_gb: float | None = None,
    disk_gb: float | None = None,
    allow_hosts: Sequence[str] = (),
    answers: Path | None = None,
    lecturer_key: str | None = None,
) -> None:
    """Serve until interrupted. The arguments are those of ``chirp-explorer serve``."""
    if class_key is not None and not classroom:
        raise InputError("--class-key goes with --classroom. Without that, only this machine can reach the server.")
    address = _address(classroom)
    proxies = [hosts.proxy_address(name) for name in allow_hosts]
    settings.set_folders({settings.DATA: data, settings.LESSONS: lessons})
    _export_sizes({settings.MEMORY: memory_gb, settings.DISK: disk_gb})
    if classroom:
        os.environ[settings.CLASSROOM] = "1"
    port = _free_port(address, port)
    url = f"http://{address}:{port}/"

    # These take seconds to import, so a mistake in the arguments is reported first.
    from panel.io.server import get_server

    from explorer.dashboard.apps.lessons.files import all_lessons
    from explorer.dashboard.apps.lessons.room import Room
    from explorer.dashboard.classroom import LECTURERS_ROUTE, Classroom
    from explorer.dashboard.state.jobs import cancel_all
    from explorer.dashboard.state.visits import VISITS
    from explorer.dashboard.warm_up import warm_up

    keys = room = None
    if classroom or answers or lecturer_key is not None:
        folder = _answers_folder(answers)
        keys = Classroom(url, class_key, folder, lecturer_key)
        room = Room(folder, keys.secret)
    all_lessons()
    prepare()
    warm_up()
    gc.freeze()  # or each full collection pauses every visitor to walk the libraries
    apps = {
        "/": lambda: app("workbench"),
        "/workbench": lambda: app("workbench"),
        "/lessons": lambda: app("lessons", room),
        "/check": lambda: app("check"),
    }
    if keys and room:
        apps[LECTURERS_ROUTE] = lambda: _lecturers_page(keys, room)
    server = get_server(
        apps,
        port=port,
        address=address,
        # Tornado, from 6.6, also lets in a socket whose Origin is its Host, which is how one arrives through a tunnel.
        websocket_origin=[f"{address}:{port}", f"localhost:{port}", *proxies],
        location=False,
        check_unused_sessions_milliseconds=2000,
        session_token_expiration=_TOKEN_SECONDS,
        **(keys.server_options() if keys else {}),
    )
    # Bokeh has no public name for its Tornado application.
    hosts.refuse_other_hosts(server._tornado, hosts.allowed_names(address, proxies))
    print(f"Chirp Explorer is at {url}  (Ctrl-C stops it)", flush=True)
    if keys and room:
        _announce_lecturers_view(keys, room)
    if keys and classroom:
        _announce(keys)
    if browser:
        first_page = keys.lecturers_link("class" if classroom else "lecturer") if keys else url
        threading.Thread(target=webbrowser.open, args=(first_page,), daemon=True).start()
    server.start()
    with contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
    cancel_all()
    VISITS.close()
