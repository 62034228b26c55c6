"""The real page in headless Chromium, against real nodes."""

import itertools
import re
import shutil

import numpy as np
import pytest
from rcl_interfaces.msg import Log
from std_msgs.msg import String

from slqr_ros import msg
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.nodes.design import design_message
from slqr_ros.nodes.topics import EVERY, LATCHED, policy_message, stamp_of
from slqr_ros.sharing.envelope import DISTANCE
from slqr_ros.sharing.giving_way import GIVES_WAY
from slqr_ros.storage.gains_file import save_gains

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

STATES = ('lead_speed', 'gap', 'speed')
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
    with browser.new_context(viewport={'width': 390, 'height': 800}, has_touch=True) as context:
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
    gains = Gains(STATES, ('acceleration',), policy, policy)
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


def test_an_alert_shows_as_text_and_sounds_until_it_ends(graph, tabs):
    alerts = graph.node.create_publisher(String, 'alert', LATCHED)
    page = tabs(start(graph, [], graph.scenario('drive', *PATIENT))[1])
    page.evaluate("""() => {
        const start = OscillatorNode.prototype.start;
        window.beeps = window.shakes = 0;
        OscillatorNode.prototype.start = function () { beeps++; start.call(this); };
        const vibrationActuator = {playEffect: async () => shakes++};
        navigator.getGamepads = () => [{connected: false, vibrationActuator}];
    }""")
    page.click('#sit')
    brake = page.get_by_text('Brake').bounding_box()
    alerts.publish(String(data='the <b>state</b> is absent'))
    expect(page.locator('#alert')).to_have_text('Drive now: the <b>state</b> is absent.')
    expect(page.locator('#alert')).to_have_css('opacity', '1')
    graph.wait(lambda: page.evaluate('beeps > 1 && shakes > 1'), 'beeps and rumbles')
    assert page.get_by_text('Brake').bounding_box() == brake
    alerts.publish(String())
    expect(page.locator('#alert')).to_have_css('opacity', '0')


def test_a_gamepad_s_brake_counts_before_it_has_been_at_rest(graph, tabs):
    u_h = graph.listen('u_h', msg.Input)
    page = tabs(start(graph, [], graph.scenario('drive', *PATIENT, 'sharing.timeout=20'))[1])
    page.evaluate("""() => {
        window.pad = {connected: true, mapping: 'standard', axes: [0, 0, 0, 0], buttons: []};
        pad.buttons[6] = pad.buttons[7] = {value: 1};
        navigator.getGamepads = () => [pad];
    }""")
    becomes(graph, u_h, [-3.5])
    page.evaluate('pad.buttons[6] = {value: 0}')
    becomes(graph, u_h, [0.0])


def beside(graph, tabs, *overrides):
    """A watching page, whose graph is only the test's own node."""
    _, address = start(
        graph, [], graph.scenario('drive', *PATIENT, 'cockpit.drive=false', *overrides)
    )
    return tabs(address)


def latched(graph, topic, message):
    graph.node.create_publisher(type(message), topic, LATCHED).publish(message)


def test_the_gain_in_force_is_shown_with_its_units_and_not_the_latest_estimate(graph, tabs):
    _, address = start(graph, ['controller'], graph.scenario('drive', *PATIENT), gains_file(graph))
    latched(graph, 'learner_status', msg.LearnerStatus(assist_k=[0.7, 0.8, -0.9]))
    page = tabs(address)
    panel = page.locator('#assist-gain')
    expect(panel.locator('.note')).to_contain_text('not in force: 0.7, 0.8, −0.9')
    expect(panel.locator('h2')).to_have_text('Assist gain: accepted, in force')
    expect(panel.locator('.legend')).to_contain_text('gap 0.1 (m/s² per m)')
    expect(page.locator('#signals')).to_contain_text(
        re.compile(r'gap \(m\).*acceleration \(m/s²\)')
    )

    offer_a_good_gain_and_a_bad_one(
        graph, lambda: expect(panel.locator('.legend')).to_contain_text('gap 0.2 ')
    )


def test_a_cockpit_that_starts_after_a_refusal_shows_the_gain_that_stayed(graph, tabs):
    files = graph.scenario('drive', *PATIENT), gains_file(graph)
    graph.start('controller', *files)
    offer_a_good_gain_and_a_bad_one(graph)
    page = tabs(start(graph, [], *files)[1])
    expect(page.locator('#assist-gain .legend')).to_contain_text('gap 0.2 ')


def offer_a_good_gain_and_a_bad_one(graph, after_each=lambda: None):
    statuses = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    offers = graph.node.create_publisher(msg.Gains, 'gains', LATCHED)
    for revision, K in ((1, [0.3, 0.2, -0.4]), (2, [-0.3, -0.5, 0.4])):
        assist = policy_message(
            Policy(np.array([K]), np.eye(3), np.zeros(3), np.zeros(1)), withdrawn=False
        )
        offers.publish(
            msg.Gains(revision=revision, states=STATES, inputs=['acceleration'], assist=assist)
        )
        graph.wait(lambda r=revision: statuses and statuses[-1].gains_revision == r, 'the answer')
        after_each()
    assert 'refused' in statuses[-1].problem


def test_the_page_shows_the_aim_the_assist_giving_way_and_the_envelope(graph, tabs):
    page = beside(graph, tabs)
    expect(page.locator('#envelope')).to_have_text('Envelope idle')
    expect(page.locator('.lamp.lit')).to_have_count(0)
    latched(graph, 'mode', msg.Mode(mode='assist', reason=f'asked; {GIVES_WAY}; {DISTANCE}'))
    expect(page.locator('.lamp.lit')).to_have_text(['The assist gives way', 'Envelope: distance'])
    free = Policy(np.array([[0.3, 0, -0.3]]), np.eye(3), np.ones(3), np.zeros(1), {'moving_aim': 1})
    page.evaluate("""() => {
        const pen = CanvasRenderingContext2D.prototype, fill = pen.fillText;
        window.drawn = new Set();
        pen.fillText = function (text, ...rest) {
            drawn.add(text);
            fill.call(this, text, ...rest);
        };
    }""")
    latched(graph, 'design', design_message(Gains(STATES, ('acceleration',), free), ()))
    expect(page.locator('#aim')).to_contain_text('leaves gap to them')
    graph.wait(lambda: page.evaluate("drawn.has('your usual gap, left to you')"), 'the mark')


def test_stop_holds_braking_does_not_reverse_and_reset_starts_again(graph, tabs):
    scenario = graph.scenario('drive', *PATIENT, 'sim.speed=4', 'sim.sensor.noise=0')
    applied = graph.listen('applied', msg.Applied)
    _, address = start(graph, ['plant', 'controller'], scenario, gains_file(graph))
    page = tabs(address)
    mode = page.locator('#mode')
    sit(page)
    expect(mode).to_have_text('assist')
    page.keyboard.down('ArrowUp')
    page.tap('[data-command=stop]')
    expect(mode).to_have_text('stop')
    page.keyboard.down('ArrowUp')  # The key repeats.
    graph.wait(lambda: applied and applied[-1].x[2] < -8, 'the car to slow down')
    expect(page.locator('#reason')).to_contain_text('stop was asked for')
    page.keyboard.up('ArrowUp')

    page.keyboard.down('ArrowDown')
    expect(mode).to_have_text('manual')
    graph.wait(lambda: sum(row.x[2] <= -20 for row in applied) > 100, 'two seconds at rest')
    assert min(row.x[2] for row in applied) == -20
    assert (applied[-1].u_h[0], applied[-1].header.frame_id) == (-3.5, 'standstill')

    applied.clear()
    page.tap('[data-command=reset]')
    expect(mode).to_have_text('assist')
    graph.wait(lambda: applied and abs(applied[-1].x[1]) < 25, 'the start')
    assert any(np.isnan(row.x).all() for row in applied)


def test_a_crash_leaves_the_cost_bars_readable_and_reset_clears_them(graph, tabs):
    page = beside(graph, tabs)
    rows = graph.node.create_publisher(msg.Applied, 'applied', EVERY)
    graph.wait(rows.get_subscription_count, 'the cockpit')
    clock = itertools.count()

    def drive(gap, until, engaged=False):
        def seen():
            row = msg.Applied(x=[0, gap, 0], u_h=[0], u_a=[0], driving=True, engaged=engaged)
            row.header.stamp = stamp_of(next(clock) / 2)
            rows.publish(row)
            return re.search(until, page.locator('#costs').text_content())

        graph.wait(seen, until)

    drive(2.0, r'alone0\.8 over ([2-9]\d|\d{3}) s')
    for _ in range(20):
        drive(-300.0, 'alone')
    drive(1.0, r'assist0\.2 over', engaged=True)
    bars = page.locator('.cost i').evaluate_all('bars => bars.map((bar) => bar.style.width)')
    assert bars == ['100%', '0%', '25%', '0%']
    page.tap('[data-command=reset]')
    expect(page.locator('#costs')).to_contain_text('Human alone–')
    expect(page.locator('#reply')).to_contain_text('only a simulation can be put back')


def test_a_watching_page_does_not_unseat_the_simulated_driver(graph, tabs):
    modes, u_h = graph.listen('mode', msg.Mode, latched=True), graph.listen('u_h', msg.Input)
    settings = [f'--set={setting}' for setting in PATIENT]
    run = graph.slqr('run', 'drive', '--driver', 'human', '--cockpit', *settings)
    page = tabs(graph.wait(lambda: re.search(r' at (http\S+)\n', run.output), 'the address')[1])
    expect(page.locator('#mode')).to_have_text(re.compile('explore|assist'))
    expect(page.locator('#driver')).to_be_hidden()
    u_h.clear()
    graph.wait(lambda: len(u_h) > 150, 'three seconds of driving')
    assert all(message.u for message in u_h)
    assert 'stop' not in [message.mode for message in modes]


def test_on_a_phone_only_the_mode_in_force_looks_selected(graph, tabs):
    page = beside(graph, tabs)
    latched(graph, 'mode', msg.Mode(mode='manual'))
    expect(page.locator('#mode')).to_have_text('manual')
    page.tap('[data-command=assist]')
    expect(page.locator('[data-command=assist]')).to_be_focused()
    look = """button => {
        const style = getComputedStyle(button);
        return [style.backgroundColor, style.borderColor, style.boxShadow, style.outlineStyle];
    }"""
    selected, tapped, other = (
        page.locator(f'[data-command={name}]').evaluate(look)
        for name in ('manual', 'assist', 'learn')
    )
    assert tapped == other
    assert selected[0] != other[0]
