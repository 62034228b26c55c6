"""The cockpit's web server, on a thread of its own.

A page gets its next frame only once it has answered the last, so nothing queues for a slow one.
"""

import asyncio
import json
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.http import HttpProcessingError

from slqr_ros.cockpit.access import Access
from slqr_ros.cockpit.board import Board, Cursor
from slqr_ros.cockpit.menu import TASKS, Menu
from slqr_ros.cockpit.news import STEPS
from slqr_ros.cockpit.seat import Seat
from slqr_ros.sharing.modes import BRAKING, FIRM, RESUME, Mode

COMMANDS = (
    *('learn', 'reset', 'manual', 'explore', 'assist', 'takeover', 'stop', RESUME),
    *(f'guide/{step}' for step in STEPS),
    *(f'task/{task}' for task in TASKS),
)
FRAME_PERIOD = 0.04
"""Seconds between frames. A new state sends one sooner to a page that drives."""
PATIENCE = 15.0
"""Seconds to wait for a service."""
COMMAND_AGE = 2.0
"""Seconds. A press that took longer to arrive is refused."""

_LEAST_PERIOD = 0.012
_PASSING = (BRAKING, FIRM, 'the operator is absent')
"""Refusals that may be for an input which the page changed just before it asked."""
_TRIES = 8

_FILES = {path.name: path for path in Path(__file__).with_name('page').iterdir()}
_TYPES = {'.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript'}
_HEADERS = {
    'Content-Security-Policy': "default-src 'self'; img-src data:; frame-ancestors 'none'",
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store',
}


@dataclass(frozen=True)
class Reply:
    """A service's answer."""

    success: bool
    message: str


Ask = Callable[[str], 'Future[Reply]']
"""Calls the service of that name, or else `set_mode` with that mode, without waiting."""


class _Page:
    """One open page."""

    def __init__(self, socket: web.WebSocketResponse) -> None:
        self.socket = socket
        self.answered, self.news = asyncio.Event(), asyncio.Event()
        self.state: object = None
        """The board's, when the last frame was made."""
        self.frames: deque[tuple[int, float]] = deque([(0, -math.inf)], maxlen=2)
        """The number and time of the last frames. Input may cross with the newest."""
        self.commands: dict[str, asyncio.Task[None]] = {}
        self.replies: dict[str, Reply] = {}


class Server:
    """Serves the page, streams the board to it, and takes its input and commands."""

    def __init__(
        self,
        access: Access,
        board: Board,
        seat: Seat | None,
        ask: Ask,
        *,
        menu: Menu | None = None,
        answered: Callable[[object], None] | None = None,
    ) -> None:
        """Start serving. Without a `seat`, pages watch and press buttons but do not drive.

        In lockstep, `answered` is given the board's state once the driver's page has answered it.
        """
        self._access, self._board, self._seat, self._ask = access, board, seat, ask
        self._menu, self._answered, self._pages = menu, answered, set[_Page]()
        self._tasks = [
            {'name': name, 'title': title, 'current': name == menu.task}
            for name, (_, title) in TASKS.items()
            if menu
        ]
        self._loop = asyncio.new_event_loop()

        @web.middleware
        async def screen(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            if not access.knows(request.headers.get('Host', '')):
                raise web.HTTPForbidden(text='the cockpit does not go by that host name')
            return await handler(request)

        app = web.Application(middlewares=[screen])
        app.add_routes([web.get('/socket', self._socket), web.get('/{name:.*}', self._file)])
        logger = logging.getLogger(__name__)
        logger.addFilter(_is_our_fault)
        self._runner = web.AppRunner(app, access_log=None, logger=logger)
        self._loop.run_until_complete(self._start())
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Tell the pages of a new state without delay."""
        self._loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        for page in self._pages:
            page.news.set()

    def close(self) -> None:
        """Drop every page and stop listening."""
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, self._access.listener).start()

    async def _stop(self) -> None:
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self._runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        path = _FILES.get(request.match_info['name'] or 'index.html')
        if path is None or path.suffix not in _TYPES:
            raise web.HTTPNotFound
        kind = _TYPES[path.suffix]
        return web.Response(body=path.read_bytes(), content_type=kind, headers=_HEADERS)

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        if request.headers.get('Origin') != f'http://{request.host}':
            raise web.HTTPForbidden(text="only the cockpit's own page may connect")
        if not self._access.admits(request.query.get('token', '')):
            raise web.HTTPForbidden(text='the token is missing, or is not that of this run')
        socket = web.WebSocketResponse(max_msg_size=4096, compress=False, timeout=1.0)
        await socket.prepare(request)
        page = _Page(socket)
        self._pages.add(page)
        stream = asyncio.create_task(self._stream(page))
        try:
            async for message in socket:
                if message.type is not WSMsgType.TEXT:
                    break
                try:
                    self._take(page, json.loads(message.data))
                except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                    break
        finally:
            self._pages.remove(page)
            if self._seat:
                self._seat.leave(page)
            for task in (stream, *page.commands.values()):
                task.cancel()
        await socket.close(code=WSCloseCode.UNSUPPORTED_DATA)
        return socket

    async def _stream(self, page: _Page) -> None:
        cursor = Cursor()
        timeout = self._seat.timeout if self._seat else None
        layout = self._board.layout() | {'timeout': timeout, 'tasks': self._tasks}
        with suppress(ConnectionError):
            await page.socket.send_json({'layout': layout})
            while True:
                number = page.frames[-1][0] + 1
                replies, page.replies = page.replies, {}
                page.news.clear()
                page.state = self._board.state
                frame = self._board.frame(cursor) | {
                    'number': number,
                    'seat': self._seat_for(page),
                    'replies': [{'command': name, **asdict(r)} for name, r in replies.items()],
                }
                page.answered.clear()
                page.frames.append((number, time.monotonic()))
                await page.socket.send_json({'frame': frame})
                soon = self._loop.call_later(FRAME_PERIOD, page.news.set)
                await asyncio.sleep(0 if self._answered else min(_LEAST_PERIOD, FRAME_PERIOD))
                await page.answered.wait()
                await page.news.wait()
                soon.cancel()

    def _seat_for(self, page: _Page) -> str:
        holder = self._seat.holder(time.monotonic()) if self._seat else None
        return 'free' if holder is None else 'yours' if holder is page else 'taken'

    def _take(self, page: _Page, message: dict[str, Any]) -> None:
        """Act on `{seen, travel, claim}` or `{seen, command}`. Empty travel lets go."""
        number, now = message['seen'], time.monotonic()
        seen = dict(page.frames).get(number, -math.inf)
        if 'command' in message:
            self._command(page, COMMANDS[COMMANDS.index(message['command'])], now - seen)
            return
        if self._seat:
            travel = [float(part) for part in message['travel']]
            self._seat.offer(page, travel, seen, now, claim=message['claim'] is True)
        if number == page.frames[-1][0] and not message.get('hidden'):
            if self._answered and not page.answered.is_set() and self._seat_for(page) == 'yours':
                self._answered(page.state)
            page.answered.set()

    def _command(self, page: _Page, name: str, age: float) -> None:
        if name != Mode.STOP and self._seat_for(page) == 'taken':  # Whoever watches may stop.
            page.replies[name] = Reply(False, 'another page is driving')
        elif age > max(COMMAND_AGE, self._seat.timeout if self._seat else 0.0):
            page.replies[name] = Reply(False, 'it arrived too late to be safe; press it again')
        elif name.startswith('task/'):
            page.replies[name] = self._choose(name.removeprefix('task/'))
        elif name not in page.commands:
            page.commands[name] = asyncio.create_task(self._carry_out(page, name))

    def _choose(self, task: str) -> Reply:
        if not self._menu:
            return Reply(False, 'only `slqr drive` has other tasks')
        self._menu.choose(task)
        return Reply(True, '')

    async def _carry_out(self, page: _Page, name: str) -> None:
        remark = ''
        if name == 'learn' and self._board.mode.mode == Mode.MANUAL:
            explore = await self._call(Mode.EXPLORE.value)
            remark = '' if explore.success else f' (no nudges: {explore.message})'
        for _ in range(_TRIES):
            reply = await self._call(name)
            if reply.success or not reply.message.startswith(_PASSING):
                break
            await asyncio.sleep(FRAME_PERIOD)
        page.replies[name] = Reply(reply.success, reply.message + remark)
        del page.commands[name]

    async def _call(self, name: str) -> Reply:
        try:
            return await asyncio.wait_for(asyncio.wrap_future(self._ask(name)), PATIENCE)
        except asyncio.TimeoutError:
            return Reply(False, f'no answer came in {PATIENCE:g} s')


def _is_our_fault(record: logging.LogRecord) -> bool:
    """Keep a client's malformed request, which may hold the token, off the terminal."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
