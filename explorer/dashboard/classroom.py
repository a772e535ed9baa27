"""Letting a class in: a QR code, a key that keeps others on the network out, and the lecturer's own key."""

import hmac
import os
import secrets
import time
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import segno
from bokeh.server.auth_provider import AuthProvider
from tornado.web import RequestHandler

from explorer.dashboard.settings import LECTURERS_KEY_FILE
from explorer.errors import InputError
from explorer.resources import asset

LECTURERS_ROUTE = "/lecturer"
LECTURERS_COOKIE = "chirp-explorer-lecturer"
_COOKIE = "chirp-explorer-class"
_KEY_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
"""None looks like another on a projector."""
_RANDOM_KEY_LENGTH = 8
_SHORTEST_KEY = 4
_SHORTEST_LECTURERS_KEY = 8
_RETRY_SECONDS = 1.0
"""That an address waits after a wrong key, so that keys cannot be tried by the thousand."""


def _plain(key: str) -> bytes:
    """Phones capitalise a first letter, and add a space after a word."""
    return key.strip().casefold().encode()


def _made_up(length: int) -> str:
    return "".join(secrets.choice(_KEY_LETTERS) for _ in range(length))


def _kept(path: Path, length: int) -> str:
    """Letters that are made up once, in a file that only its owner can read."""
    with suppress(FileExistsError), open(path, "x", encoding="utf-8", opener=_for_owner) as file:
        file.write(f"{_made_up(length)}\n")
    letters = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    if len(letters) < _SHORTEST_LECTURERS_KEY:
        raise InputError(f"{path} must hold at least {_SHORTEST_LECTURERS_KEY} characters. Delete it to get a new one.")
    return letters


def _for_owner(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _plain_page(title: str, body: str) -> str:
    """A small page that needs neither Bokeh nor the key."""
    style = "".join(asset("style", f"{name}.css").read_text(encoding="utf-8") for name in ("colours", "text", "plain"))
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)} · Chirp Explorer</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<style>{style}</style><body><main><h1>{escape(title)}</h1>{body}</main></body></html>"
    )


class Classroom:
    """The room's address and keys. The class key ``random`` stands for one that is made up here.

    The ``folder`` keeps a secret, so that the browsers that were let in still are after a restart. It also keeps the
    lecturer's key, unless one is given.
    """

    def __init__(self, url: str, key: str | None, folder: Path, lecturer_key: str | None = None) -> None:
        if key is not None and len(key.strip()) < _SHORTEST_KEY:
            raise InputError(f"--class-key needs at least {_SHORTEST_KEY} characters, or the word random.")
        if lecturer_key is not None and len(lecturer_key.strip()) < _SHORTEST_LECTURERS_KEY:
            raise InputError(f"--lecturer-key needs at least {_SHORTEST_LECTURERS_KEY} characters.")
        self.url = url
        self.key = _made_up(_RANDOM_KEY_LENGTH) if key == "random" else key and key.strip()
        self.secret = _kept(folder / ".secret", 48).encode()
        self.key_file = None if lecturer_key else folder / LECTURERS_KEY_FILE
        self._lecturer_key = _kept(self.key_file, 12) if self.key_file else str(lecturer_key)
        if _plain(self._lecturer_key) == _plain(self.key or ""):
            raise InputError("The lecturer's key must differ from the class key, which every student receives.")
        self._tickets = {
            cookie: hmac.new(self.secret, cookie.encode() + _plain(known), "sha256").hexdigest()
            for cookie, known in ((_COOKIE, self.key or ""), (LECTURERS_COOKIE, self._lecturer_key))
        }
        """The cookies of a browser that has given each key."""
        self._single_use_key: str | None = None
        self._refused_at: dict[str, float] = {}

    def link(self, route: str) -> str:
        """An address that lets its holder in, as a student."""
        if not self.key:
            return self.url + route
        return f"{self.url}join?{urlencode({'key': self.key, 'next': f'/{route}'})}"

    def lecturers_link(self, route: str) -> str:
        """It works once, as a browser's history may yet appear on the projector."""
        self._single_use_key = secrets.token_hex(16)
        return f"{self.url}join?{urlencode({'key': self._single_use_key, 'next': f'/{route}'})}"

    @property
    def code(self) -> Any:
        """The QR code of the link to the lessons."""
        return segno.make_qr(self.link("lessons"))

    def is_lecturers(self, ticket: str | None) -> bool:
        return hmac.compare_digest((ticket or "").encode(), self._tickets[LECTURERS_COOKIE].encode())

    def knows(self, handler: RequestHandler) -> bool:
        """Whether the browser may have what it asks for."""
        if self.is_lecturers(handler.get_cookie(LECTURERS_COOKIE)):
            return True
        if handler.request.path.startswith(LECTURERS_ROUTE):
            return False
        ticket = handler.get_cookie(_COOKIE) or ""
        return not self.key or hmac.compare_digest(ticket.encode(), self._tickets[_COOKIE].encode())

    def admit(self, key: str, handler: RequestHandler, as_lecturer: bool) -> str:
        """Give the browser the cookie of a key; or else say why not."""
        now = time.monotonic()
        address = handler.request.remote_ip or ""
        self._refused_at = {known: at for known, at in self._refused_at.items() if now - at < _RETRY_SECONDS}
        if address in self._refused_at:
            return "Wait a second, and try again."

        def matches(known: str | None) -> bool:
            return known is not None and hmac.compare_digest(_plain(key), _plain(known))

        if matches(self._single_use_key):
            self._single_use_key = None
            cookie = LECTURERS_COOKIE
        elif matches(self._lecturer_key):
            cookie = LECTURERS_COOKIE
        elif matches(self.key or "") and not as_lecturer:
            cookie = _COOKIE
        else:
            self._refused_at[address] = now
            return "That is not the lecturer's key." if as_lecturer else "That is not the key of this class."
        handler.set_cookie(cookie, self._tickets[cookie], httponly=True, samesite="Lax")
        return ""

    def server_options(self) -> dict[str, Any]:
        """For Bokeh's server, which then asks for a key on every page and every connection that needs one."""
        routes = [("/class", _InvitationPage, {"room": self}), ("/join", _JoiningPage, {"room": self})]
        return {"extra_patterns": routes, "auth_provider": _KeyCheck(self)}


class _KeyCheck(AuthProvider):
    def __init__(self, room: Classroom) -> None:
        self._room = room
        super().__init__()

    @property
    def get_user(self) -> Any:
        return lambda handler: "visitor" if self._room.knows(handler) else None

    @property
    def login_url(self) -> str:
        return "/join"


class _RoomPage(RequestHandler):
    def initialize(self, room: Classroom) -> None:
        self.room = room


class _InvitationPage(_RoomPage):
    """For the projector."""

    def get(self) -> None:
        room = self.room
        if not room.knows(self):
            self.redirect("/join?next=/class")
            return
        picture = room.code.svg_inline(omitsize=True, light="#fff", title="QR code of the address")
        key = f"<p>Class key: <b>{escape(room.key)}</b></p>" if room.key else ""
        links = (
            '<p class="note"><a href="lecturer?presenter=1">Lecturer\'s view</a> · '
            '<a href="lessons?presenter=1">Present the lessons</a> · <a href="/">Workbench</a></p>'
        )
        self.write(_plain_page("Join the class", f"{picture}<p><b>{escape(room.url)}lessons</b></p>{key}{links}"))


class _JoiningPage(_RoomPage):
    """Takes the key from the QR code's address, or from a form."""

    def get(self) -> None:
        key = self.get_argument("key", None)
        wanted = self.get_argument("next", "/")
        route = wanted.partition("?")[0]
        if route not in ("/", "/workbench", "/lessons", "/check", "/class", LECTURERS_ROUTE):
            wanted = "/"
        as_lecturer = route == LECTURERS_ROUTE
        refusal = "" if key is None else self.room.admit(key, self, as_lecturer)
        if key is not None and not refusal:
            self.redirect(wanted)
            return
        title = "This server is for a class"
        words = "Your lecturer has its key."
        field = 'Class key <input name="key"'
        if as_lecturer:
            title = "This page is the lecturer's"
            words = "The server said where its key is, as it started."
            field = 'Lecturer\'s key <input name="key" type="password"'
        form = (
            f'<form action="/join" method="post"><label>{field} autofocus autocapitalize="none"></label> '
            f'<input type="hidden" name="next" value="{escape(wanted)}"><button>Join</button></form>'
        )
        warning = f'<p class="warning" role="alert">{escape(refusal)}</p>' if refusal else ""
        self.write(_plain_page(title, f"<p>{words}</p>{form}{warning}"))

    post = get
