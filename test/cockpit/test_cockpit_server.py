import asyncio
import functools
import socket
import time
from concurrent.futures import Future
from urllib.parse import urlsplit

import aiohttp
import pytest

from slqr_ros.cockpit import server
from slqr_ros.cockpit.access import Access
from slqr_ros.cockpit.board import Board, ModeNews
from slqr_ros.cockpit.seat import Seat
from slqr_ros.core.errors import InputError
from slqr_ros.scenario import load_scenario
from slqr_ros.sharing.modes import BRAKING, FIRM


class Rig:
    """A server whose services are a list of what was asked."""

    def __init__(self):
        scenario, access = load_scenario('drive'), Access('127.0.0.1', 0)
        self.board, self.seat = Board(scenario.problem, scenario.cockpit), Seat(scenario.limits, 60)
        self.origin, self.token = access.address.split('/#')
        self.asked, self.silent, self.refusals = [], (), []
        self.server = server.Server(access, self.board, self.seat, self.ask)

    def ask(self, name):
        self.asked.append(name)
        future = Future()
        if self.refusals:
            future.set_result(server.Reply(False, self.refusals.pop()))
        elif name not in self.silent:
            future.set_result(server.Reply(name != 'assist', f'about {name}'))
        return future

    def connect(self, token=None, **headers):
        address = f'{self.origin}/socket?token={self.token if token is None else token}'
        headers = {
            key: value for key, value in ({'Origin': self.origin} | headers).items() if value
        }
        return self.session.ws_connect(address, headers=headers)

    async def page(self):
        page = await self.connect()
        assert 'layout' in await page.receive_json()
        page.frame = (await page.receive_json())['frame']
        return page

    @property
    def u_h(self):
        return self.seat.u_h(time.monotonic())


async def answer(page, travel=(), claim=False):
    await page.send_json({'seen': page.frame['number'], 'travel': travel, 'claim': claim})
    page.frame = (await page.receive_json())['frame']
    return page.frame


async def press(page, command):
    await page.send_json({'seen': page.frame['number'], 'command': command})
    while not (await answer(page))['replies']:
        pass
    (reply,) = page.frame['replies']
    return reply['success'], reply['message']


def in_session(test):
    @functools.wraps(test)
    def run(rig, **arguments):
        async def main():
            async with aiohttp.ClientSession() as rig.session:
                await asyncio.wait_for(test(rig, **arguments), 60)

        asyncio.run(main())

    return run


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr(server, 'FRAME_PERIOD', 0.001)
    rig = Rig()
    yield rig
    rig.server.close()


@pytest.mark.parametrize(
    'request_',
    [
        {'token': ''},
        {'token': 'wrong'},
        {'token': 'é'},
        {'Origin': None},
        {'Origin': 'null'},
        {'Origin': 'http://elsewhere.example'},
        {'Origin': 'http://127.0.0.1:1'},
        {'Origin': 'http://elsewhere.example', 'Host': 'elsewhere.example'},
    ],
    ids=str,
)
@in_session
async def test_no_token_or_a_foreign_origin_or_host_is_refused(rig, request_):
    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        await rig.connect(**request_)
    assert refusal.value.status == 403


@in_session
async def test_only_the_page_is_served_and_it_holds_no_token(rig):
    for name in ('', 'cockpit.js', 'cockpit.css'):
        async with rig.session.get(f'{rig.origin}/{name}') as response:
            assert response.status == 200
            assert "frame-ancestors 'none'" in response.headers['Content-Security-Policy']
            assert rig.token not in await response.text()
    async with rig.session.get(f'{rig.origin}/server.py') as response:
        assert response.status == 404
    async with rig.session.get(rig.origin, headers={'Host': 'elsewhere.example'}) as response:
        assert response.status == 403


@in_session
async def test_one_page_drives_and_commands_until_it_closes(rig):
    first, second = await rig.page(), await rig.page()
    assert (await answer(first, [1], claim=True))['seat'] == 'yours'
    assert (await answer(second, [-1], claim=True))['seat'] == 'taken'
    assert await press(second, 'takeover') == (False, 'another page is driving')
    assert (rig.u_h, rig.asked) == ((2,), [])
    await first.close()
    while (await answer(second))['seat'] != 'free':
        pass
    assert rig.u_h == ()


@in_session
async def test_input_and_commands_that_waited_in_a_queue_do_nothing(rig):
    page = await rig.page()
    old = page.frame['number']
    await answer(page)
    await answer(page)
    await page.send_json({'seen': old, 'travel': [1], 'claim': True})
    await page.send_json({'seen': old, 'command': 'takeover'})
    frame = await answer(page, [1])
    assert (frame['seat'], rig.u_h, rig.asked) == ('free', (), [])
    assert 'too late' in frame['replies'][0]['message']


@in_session
async def test_nothing_queues_for_a_page_that_does_not_answer(rig):
    slow, quick = await rig.page(), await rig.page()
    for t in range(20):
        rig.board.add_applied(t, [0, 0, 0], [0], [0], driving=True, engaged=False)
        await answer(quick)
    frame = await answer(slow)
    assert (frame['number'], len(frame['rows'])) == (2, 20)


@in_session
async def test_learn_asks_for_explore_only_from_manual_and_refusals_come_back(rig):
    page = await rig.page()
    for mode in ('manual', 'assist'):
        rig.board.mode = ModeNews(mode)
        assert await press(page, 'learn') == (True, 'about learn')
    assert rig.asked == ['explore', 'learn', 'learn']
    assert await press(page, 'assist') == (False, 'about assist')


@in_session
async def test_a_slow_learner_does_not_hold_up_manual(rig):
    page, rig.silent = await rig.page(), ('learn',)
    for _ in range(5):
        await page.send_json({'seen': page.frame['number'], 'command': 'learn'})
    assert await press(page, 'manual') == (True, 'about manual')
    assert rig.asked == ['learn', 'manual']


@pytest.mark.parametrize(
    'text',
    ['', '[]', '7', '{"seen": []}', '{"seen": 2, "command": "fly"}', '[' * 3000, ' ' * 9000],
    ids=lambda text: text[:30],
)
@in_session
async def test_a_malformed_message_drops_that_page_alone(rig, text, caplog):
    page, other = await rig.page(), await rig.page()
    await answer(page, [1], claim=True)
    await page.send_str(text)
    assert (await page.receive()).type is not aiohttp.WSMsgType.TEXT
    while (await answer(other))['seat'] != 'free':
        pass
    assert not caplog.records


@in_session
async def test_a_hand_over_is_asked_again_while_the_last_input_still_stands_against_it(rig):
    page, rig.refusals = await rig.page(), [FIRM, BRAKING]
    assert await press(page, 'takeover') == (True, 'about takeover')
    assert rig.asked == ['takeover'] * 3


def test_a_taken_port_gives_way_to_a_free_one_on_loopback():
    with socket.create_server(('127.0.0.1', 0)) as other:
        taken = other.getsockname()[1]
        access = Access(load_scenario('drive').cockpit.host, taken)
    with access.listener:
        address = urlsplit(access.address)
        assert (address.hostname, address.port) == access.listener.getsockname()
        assert address.port != taken
        assert not access.exposed
        assert access.knows('localhost:9000')


def test_an_empty_host_does_not_mean_every_interface():
    with pytest.raises(InputError, match=r'cockpit\.host'):
        Access('', 0)
