"""Many phones on one machine. Each loads the page and keeps Bokeh's connection as a browser does, but draws nothing."""

import asyncio
import json
import re
import threading
import time

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

_PAGE_STATE = re.compile(r'\["address",\s*"([^"]*)"\].*?\["busy",\s*(true|false)\]')
_BUTTONS_MADE = re.compile(r'"id":\s*"([^"]+)",\s*"attributes":\s*\{[^{}]*"listed"')
_BUTTONS_NUMBER = re.compile(r'\["number",\s*(\d+)\],\s*\["stacked"')


class Phone:
    def __init__(self):
        self.address = ""
        self.busy = True
        self.heard_at = 0.0
        self.bytes = 0
        self._buttons_number = 0
        self._count = 0

    async def join(self, url):
        page = await AsyncHTTPClient().fetch(f"{url}lessons", request_timeout=120)
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        address = f"{url.replace('http', 'ws', 1)}lessons/ws"
        self._socket = await websocket_connect(address, subprotocols=["bokeh", token], max_message_size=10**8)
        await self._socket.read_message()
        self._send("PULL-DOC-REQ", {})
        while not (made := _BUTTONS_MADE.search(str(await self._socket.read_message()))):
            pass
        self._buttons = made[1]
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map", "entries": []}}
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]})
        self._listening = asyncio.create_task(self._listen())

    def _send(self, kind, content):
        self._count += 1
        for part in ({"msgid": str(self._count), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def choose_first(self):
        act = {"type": "map", "entries": [["name", "lesson.choice0"], ["number", self._buttons_number]]}
        change = {"kind": "ModelChanged", "model": {"id": self._buttons}, "attr": "act", "new": act}
        self._send("PATCH-DOC", {"events": [change]})

    async def _listen(self):
        while (message := await self._socket.read_message()) is not None:
            self.heard_at = time.time()
            self.bytes += len(message)
            if isinstance(message, str):
                if states := _PAGE_STATE.findall(message):
                    self.address = states[-1][0]
                    self.busy = states[-1][1] == "true"
                if numbers := _BUTTONS_NUMBER.findall(message):
                    self._buttons_number = int(numbers[-1])


class Phones(list):
    """They run on a thread of their own."""

    def __init__(self, url, count):
        super().__init__(Phone() for _ in range(count))
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        for phone in self:
            asyncio.run_coroutine_threadsafe(phone.join(url), self._loop).result()

    def choose_first(self):
        for phone in self:
            self._loop.call_soon_threadsafe(phone.choose_first)

    def settled(self, address, since):
        """The time at which the last of them had the whole of a step, once all have been quiet for a second."""
        for _ in range(3000):
            last = max(phone.heard_at for phone in self)
            arrived = all(p.address.startswith(address) and not p.busy and p.heard_at > since for p in self)
            if arrived and time.time() > last + 1:
                return last
            time.sleep(0.05)
        raise TimeoutError(address)
