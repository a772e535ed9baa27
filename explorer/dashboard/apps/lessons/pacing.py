"""Bringing a room's news to its pages, one page at a time, so that the server goes on answering everyone meanwhile."""

import asyncio
import contextvars
import time
from collections import Counter
from functools import cache
from weakref import WeakKeyDictionary

from tornado.ioloop import PeriodicCallback

from explorer.dashboard.apps.lessons.room import Room
from explorer.dashboard.apps.lessons.student import StudentStore
from explorer.dashboard.frame.shell import Shell

_LOOK_MS = 50


class Pacer:
    """The stores of its pages have ``is_behind`` and ``catch_up``."""

    def __init__(self, room: Room) -> None:
        self._room = room
        self._pages: WeakKeyDictionary[Shell, None] = WeakKeyDictionary()
        # A callback would otherwise keep the context of the first page for ever.
        contextvars.Context().run(PeriodicCallback(self._go_round, _LOOK_MS).start)

    def add(self, page: Shell) -> None:
        self._pages[page] = None

    async def _go_round(self) -> None:
        room = self._room
        pages = [page for page in self._pages if page.is_live()]
        stores = [page.store for page in pages]
        if room.leader in stores:
            room.leader_seen = time.monotonic()
        students = (store for store in stores if isinstance(store, StudentStore))
        room.present = Counter({store.browser: (store.name_of_lesson, store.step_index) for store in students}.values())
        room.tend()
        for page in pages:
            if page.store.is_behind:
                page.act_soon(page.store.catch_up)
                await asyncio.sleep(0.001)
                room.tend()


pacer_of = cache(Pacer)
