"""The real page in headless Chromium, against real nodes."""

import re
import shutil

import numpy as np
import pytest
from rcl_interfaces.msg import Log

from slqr_ros import msg
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.settings.gains_file import save_gains

try:
    from playwright import sync_api as playwright
except ImportError:
    playwright = None
else:
    expect = playwright.expect
    expect.set_options(timeout=60_000)

CHROMIUM = next(filter(None, map(shutil.which, ('chromium', 'google-chrome'))), None)
pytestmark = [
    pytest.mark.skipif(not playwright, reason='playwright is not installed'),
    pytest.mark.skipif(not CHROMIUM, reason='there is no chromium on PATH'),
]

# Long timeouts, so that a busy machine is never taken for an absent node or page.
PATIENT = ('sharing.timeout=500', 'cockpit.timeout=10', 'cockpit.port=0')


@pytest.fixture(scope='module')
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=CHROMIUM, args=['--disable-gpu', '--disable-quic']
        )


@pytest.fixture
def tabs(browser):
    """Opens pages, none of which may throw."""
    errors = []
    with browser.new_context(viewport={'width': 390, 'height': 800}) as context:
        context.set_default_timeout(60_000)

        def open_tab(address):
            page = context.new_page()
            page.on('pageerror', lambda error: errors.append(error))
            page.goto(address)
            return page

        yield open_tab
    assert not errors


def start(graph, nodes, *files):
    cockpit = graph.start('cockpit', *files)
    for name in nodes:
        graph.start(name, *files)
    found = graph.wait(lambda: re.search(r' at (http\S+)\n', cockpit.output), 'the address')
    return cockpit, found[1]


def gains_file(graph):
    policy = Policy(np.array([[0.3, 0.1, -0.4]]), np.eye(3), np.zeros(3), np.zeros(1))
    gains = Gains(('lead_speed', 'gap', 'speed'), ('acceleration',), policy, policy)
    save_gains(gains, graph.folder / 'gains.yaml')
    return graph.folder / 'gains.yaml'


def becomes(graph, heard, u):
    heard.clear()
    graph.wait(lambda: heard and list(heard[-1].u) == u, f'u_h = {u}')


def sit(page):
    page.click('#sit')
    expect(page.locator('#seat')).to_contain_text('You are driving')


def test_a_person_drives_changes_the_mode_and_leaves(graph, tabs):
    scenario = graph.scenario('drive', *PATIENT)
    u_h, logs = graph.listen('u_h', msg.Input), graph.listen('/rosout', Log)
    modes = graph.listen('mode', msg.Mode, latched=True)
    cockpit, address = start(graph, ['plant', 'controller', 'learner'], scenario, gains_file(graph))
    page = tabs(address)
    mode = page.locator('#mode')
    expect(page.locator('#road')).to_be_visible()
    sit(page)
    expect(mode).to_have_text('assist')
    for key, u in (('ArrowUp', 2.0), ('s', -3.5)):
        page.keyboard.down(key)
        becomes(graph, u_h, [u])
        page.keyboard.up(key)
        becomes(graph, u_h, [0.0])
    page.hover('text=Accelerate')
    page.mouse.down()
    becomes(graph, u_h, [2.0])
    page.mouse.up()

    expect(page.locator('#gains')).to_contain_text('Assist gain: accepted')
    for command in ('manual', 'assist', 'takeover', 'manual', 'learn'):
        page.click(f'[data-command={command}]')
        expect(mode).to_have_text(command.replace('learn', 'explore'))
    expect(page.locator('#costs')).to_contain_text(re.compile(r'with the assist[\d.e−]+ over'))
    assert page.evaluate('document.documentElement.scrollWidth') <= 390

    page.close()
    graph.wait(lambda: modes and 'operator is absent' in modes[-1].reason, 'the absence')
    assert modes[-1].mode == 'takeover'
    graph.wait(lambda: logs, 'the log')
    assert not [log for log in logs if address.split('#')[1] in log.msg]
    cockpit.ctrl_c()
    assert graph.finish(cockpit) == 0


def test_a_frozen_hidden_or_closed_page_is_an_absent_operator(graph, tabs):
    u_h = graph.listen('u_h', msg.Input)
    scenario = graph.scenario('drive', *PATIENT, 'cockpit.timeout=5')
    _, address = start(graph, ['plant', 'controller'], scenario)
    page, other = tabs(address), tabs(address)
    sit(page)
    expect(other.locator('#seat')).to_contain_text('Another page is driving')
    expect(page.locator('#mode')).to_have_text('explore')
    page.click('[data-command=assist]')
    expect(page.locator('#reply')).to_have_text(re.compile('refused: there is no accepted assist'))

    debugger = page.context.new_cdp_session(page)
    debugger.send('Debugger.enable')
    page.keyboard.down('ArrowUp')
    becomes(graph, u_h, [2.0])
    debugger.send('Debugger.pause')
    becomes(graph, u_h, [])
    expect(other.locator('#mode')).to_have_text('stop')
    u_h.clear()
    debugger.send('Debugger.resume')
    sit(page)
    graph.wait(lambda: u_h and list(u_h[-1].u) == [0.0], 'the driver to be back')
    assert not any(any(message.u) for message in u_h), 'the key from before the freeze acted'

    # The driver library keeps every tab visible, so the page is told as a browser would tell it.
    page.evaluate("""() => {
        Object.defineProperty(document, 'hidden', {value: true});
        document.dispatchEvent(new Event('visibilitychange', {bubbles: true}));
    }""")
    becomes(graph, u_h, [])

    sit(other)
    becomes(graph, u_h, [0.0])
    other.evaluate("dispatchEvent(new Event('blur'))")
    becomes(graph, u_h, [])

    sit(other)
    modes = graph.listen('mode', msg.Mode, latched=True)
    graph.wait(lambda: modes and modes[-1].mode == 'explore', 'the driver to be back')
    other.close()
    graph.wait(lambda: modes[-1].mode == 'stop', 'the stop')


def test_a_gamepad_drives_even_with_no_state_and_strangers_do_not(graph, tabs):
    u_h = graph.listen('u_h', msg.Input)
    _, address = start(graph, [], graph.scenario('drive', *PATIENT, 'sharing.timeout=10'))
    origin, token = address.split('/#')
    stranger = tabs(origin)
    expect(stranger.locator('#link')).to_contain_text('did not let this page in')
    connect = """address => new Promise(done => Object.assign(
        new WebSocket(address), {onopen: () => done('open'), onerror: () => done('refused')}))"""
    socket = f'{origin.replace("http", "ws")}/socket?token={token}'
    assert stranger.evaluate(connect, socket) == 'open'
    # The error page has another origin, and no policy of its own against connecting.
    assert (
        tabs(origin.replace('127.0.0.1', 'localhost') + '/x').evaluate(connect, socket) == 'refused'
    )

    page = tabs(address)
    page.evaluate("""() => {
        window.pad = {connected: true, mapping: 'standard', axes: [0, 0.05, 0, 0], buttons: []};
        navigator.getGamepads = () => [null, pad];
    }""")
    sit(page)
    becomes(graph, u_h, [0.0])
    page.evaluate('pad.axes[1] = -1')
    becomes(graph, u_h, [2.0])
    page.evaluate('pad.buttons[6] = {value: 1}')
    becomes(graph, u_h, [-3.5])
    page.click('[data-command=learn]')
    expect(page.locator('#reply')).to_contain_text('the learner is not running')


def test_another_plant_gets_the_plots_alone_and_its_names_stay_text(graph, tabs):
    name = '<img src=x onerror=alert(1)>'
    scenario = graph.scenario('noisy_car', f'states=[a, "{name}", c]', 'cockpit.port=0')
    _, address = start(graph, [], scenario)
    page = tabs(address)
    expect(page.locator('#signals')).to_contain_text(name)
    expect(page.locator('#road')).to_be_hidden()
    expect(page.locator('#driver')).to_be_hidden()
    assert page.locator('img').count() == 0
    assert not graph.node.count_publishers('u_h')
