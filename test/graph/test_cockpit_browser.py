"""The real page in headless Chromium, against real nodes."""

import json
import re
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from rcl_interfaces.msg import Log
from std_msgs.msg import String

from slqr_ros import cli, msg
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.nodes.design import design_message, evidence_message
from slqr_ros.nodes.topics import LATCHED, policy_message
from slqr_ros.scenario import load_scenario
from slqr_ros.sharing.envelope import DISTANCE
from slqr_ros.sharing.giving_way import GIVES_WAY
from slqr_ros.storage.gains_file import load_gains, save_gains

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
guided = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / 'benchmarks/guided.py')))
SELDOM_PAINTED = 'requestAnimationFrame = paint => setTimeout(() => paint(performance.now()), 400)'
SHORT_RUN = [
    f'--set={setting}'
    for setting in (
        *guided.SCRIPTED,
        *('rate=10', 'sharing.trial_seed=1', 'cockpit.guide.folder=runs'),
        *('cockpit.guide.practice=1', 'cockpit.guide.block=5'),
    )
]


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

        def open_tab(address, script=SELDOM_PAINTED):
            page = context.new_page()
            page.add_init_script(script)
            page.on('pageerror', lambda error: errors.append(error))
            page.goto(address)
            return page

        yield open_tab
    assert not errors


def start(graph, nodes, *files):
    cockpit = graph.start('cockpit', *files)
    for name in nodes:
        graph.start(name, *files)
    return cockpit, address_of(graph, cockpit)


def address_of(graph, process):
    return graph.wait(lambda: re.search(r' at (http\S+)\n', process.output), 'the address')[1]


def gains_file(graph):
    policy = Policy(np.array([[0.3, 0.1, -0.4]]), np.eye(3), np.zeros(3), np.zeros(1))
    gains = Gains(STATES, ('acceleration',), policy, policy)
    save_gains(gains, graph.folder / 'gains.yaml')
    return graph.folder / 'gains.yaml'


def becomes(graph, heard, u, within=0.0):
    heard.clear()
    wanted = pytest.approx(u, abs=within)
    graph.wait(lambda: heard and list(heard[-1].u) == wanted, f'u_h = {u}')


def sit(page):
    page.click('#choices button')
    expect(page.locator('#who')).to_contain_text('You are driving')


def press(page, label, who):
    page.get_by_role('button', name=label, exact=True).click()
    expect(page.locator('#who')).to_have_text(who)


def test_a_person_drives_hands_over_stops_crashes_and_leaves(graph, tabs):
    calm = ('rate=20', 'sim.speed=3', 'sim.push=0', 'sim.sensor.noise=0')
    u_h, logs = graph.listen('u_h', msg.Input), graph.listen('/rosout', Log)
    applied, modes = (
        graph.listen('applied', msg.Applied),
        graph.listen('mode', msg.Mode, latched=True),
    )
    files = graph.scenario('drive', *PATIENT, *calm), gains_file(graph)
    cockpit, address = start(graph, ['plant', 'controller'], *files)
    page = tabs(address)
    alone, assisted = 'You are driving alone', 'You are driving with the assist'
    expect(page.locator('#task')).to_contain_text('Keep the car ahead')
    graph.wait(lambda: len(u_h) > 10, 'the plant to ask')
    assert not applied
    press(page, 'Start driving', assisted)
    assert page.evaluate('document.documentElement.scrollWidth') <= 390
    press(page, 'Hand over', 'The autonomy is driving')
    page.reload()
    expect(page.locator('#who')).to_have_text('The autonomy is driving')
    press(page, 'Take back', assisted)

    page.keyboard.down('ArrowUp')
    press(page, 'Stop', 'Stop: nobody is driving')
    page.keyboard.down('ArrowUp')  # The key repeats.
    graph.wait(lambda: sum(row.x[2] <= -20 for row in applied) > 20, 'a second at rest')
    assert (applied[-1].x[2], modes[-1].mode) == (-20, 'stop')
    page.keyboard.up('ArrowUp')
    press(page, 'Restart', alone)
    expect(page.locator('#hint')).to_have_text('An assist is ready. Press Assist to use it.')

    page.keyboard.down('ArrowUp')
    graph.wait(lambda: any(row.x[1] < -24 for row in applied), 'the crash')
    page.keyboard.up('ArrowUp')
    graph.wait(lambda: sum(np.isnan(row.x[1]) for row in applied) > 1, 'the start after it')
    assert min(row.x[1] for row in applied) > -25
    expect(page.locator('#who')).to_have_text(alone)

    graph.wait(lambda: not np.isnan(applied[-1].x[0]), 'the drive to go on')
    page.evaluate('{ let now = performance.now(); performance.now = () => now += 100; }')
    expect(page.locator('#who')).to_have_text('The autonomy is driving')  # Their hands are off.
    graph.wait(lambda: logs, 'the log')
    assert not [log for log in logs if address.split('#')[1] in log.msg]
    cockpit.ctrl_c()
    assert graph.finish(cockpit) == 0


def test_a_frozen_hidden_or_closed_page_is_an_absent_operator(graph, tabs):
    u_h = graph.listen('u_h', msg.Input)
    scenario = graph.scenario('drive', *PATIENT, 'cockpit.timeout=5', 'rate=10')
    _, address = start(graph, ['plant', 'controller'], scenario)
    page, other = tabs(address), tabs(address)
    sit(page)
    expect(other.locator('#who')).to_have_text('Another page is driving while it learns')
    page.click('#hand')
    expect(page.locator('#reply')).to_have_text('Refused: there is no accepted takeover gain')

    debugger = page.context.new_cdp_session(page)
    debugger.send('Debugger.enable')
    page.keyboard.down('ArrowUp')
    becomes(graph, u_h, [2.0])
    debugger.send('Debugger.pause')
    becomes(graph, u_h, [])
    expect(other.locator('#who')).to_have_text('Paused: nobody is driving')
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


def test_each_device_drives_even_with_no_state_and_strangers_do_not(graph, tabs):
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
        pad.buttons[6] = pad.buttons[7] = {value: 1};
        navigator.getGamepads = () => (window.rested = true, [null, pad]);
    }""")
    becomes(graph, u_h, [-3.5])  # The brake counts before the pad has been at rest.
    page.evaluate('pad.buttons[6] = {}')
    becomes(graph, u_h, [0.0])
    page.evaluate('pad.buttons[7] = {}; rested = false')
    graph.wait(lambda: page.evaluate('rested'), 'the pad to be read at rest')
    page.evaluate('pad.axes[1] = -0.55')
    becomes(graph, u_h, [1.0], 1e-9)
    page.evaluate('pad.connected = false')

    sent = []
    page.expose_function('note', sent.append)
    page.evaluate("""() => {
        const send = WebSocket.prototype.send;
        WebSocket.prototype.send = function (text) {
            note(JSON.parse(text).travel[0]);
            send.call(this, text);
        };
    }""")
    page.keyboard.down('s')
    becomes(graph, u_h, [-3.5])
    page.keyboard.up('s')
    page.evaluate('0')  # The notes arrive while the browser is asked something.
    assert any(-1 < travel < 0 for travel in sent), 'the key did not ramp'
    page.get_by_text('Accelerate').last.focus()
    page.keyboard.down('Space')
    becomes(graph, u_h, [2.0])
    page.keyboard.up('Space')

    box = page.locator('.track').bounding_box()
    half = {'x': box['x'] + 0.29 * box['width'], 'y': box['y'] + 5}
    page.mouse.move(half['x'], half['y'])
    becomes(graph, u_h, [0.0])  # Outside a simulation, the mouse has to be held.
    page.mouse.down()
    becomes(graph, u_h, [-1.75], 0.05)
    page.mouse.up()
    finger = page.context.new_cdp_session(page)
    for kind, points, u in (('touchStart', [half], -1.75), ('touchEnd', [], 0.0)):
        finger.send('Input.dispatchTouchEvent', {'type': kind, 'touchPoints': points})
        becomes(graph, u_h, [u], 0.05)


def test_an_alert_shows_as_text_and_sounds_and_another_plant_gets_the_plots_alone(graph, tabs):
    name = '<img src=x onerror=alert(1)>'
    scenario = graph.scenario('noisy_car', f'states=[a, "{name}", c]', 'cockpit.port=0')
    alerts = graph.node.create_publisher(String, 'alert', LATCHED)
    page = tabs(start(graph, [], scenario)[1])
    expect(page.locator('#signals')).to_contain_text(name)
    expect(page.locator('#picture')).to_be_hidden()
    assert page.locator('img').count() == 0
    assert not graph.node.count_publishers('u_h')

    page.evaluate("""() => {
        const start = OscillatorNode.prototype.start;
        window.beeps = window.shakes = 0;
        OscillatorNode.prototype.start = function () { beeps++; start.call(this); };
        const vibrationActuator = {playEffect: async () => shakes++};
        navigator.getGamepads = () => [{connected: false, vibrationActuator}];
    }""")
    page.click('[data-command=learn]')
    expect(page.locator('#reply')).to_contain_text('the learner is not running')
    stop = page.locator('[data-command=stop]').bounding_box()
    alerts.publish(String(data='the <b>state</b> is absent'))
    expect(page.locator('#alert')).to_have_text('Drive now: the <b>state</b> is absent.')
    expect(page.locator('#alert')).to_have_css('opacity', '1')
    graph.wait(lambda: page.evaluate('beeps > 1 && shakes > 1'), 'beeps and rumbles')
    assert page.locator('[data-command=stop]').bounding_box() == stop
    alerts.publish(String())
    expect(page.locator('#alert')).to_have_css('opacity', '0')


def latched(graph, topic, message):
    graph.node.create_publisher(type(message), topic, LATCHED).publish(message)


def test_the_gain_in_force_is_shown_and_not_one_that_was_refused_or_only_estimated(graph, tabs):
    files = graph.scenario('drive', *PATIENT, 'cockpit.drive=false'), gains_file(graph)
    graph.start('controller', *files)
    offer_a_good_gain_and_a_bad_one(graph)
    latched(graph, 'learner_status', msg.LearnerStatus(assist_k=[0.7, 0.8, -0.9]))
    page = tabs(start(graph, [], *files)[1])
    panel = page.locator('#assist-gain')
    expect(panel.locator('.legend')).to_contain_text('gap error 0.2 (m/s² per m)')
    expect(panel.locator('.note')).to_contain_text('not in force: 0.7, 0.8, −0.9')
    expect(panel.locator('h2')).to_have_text('Assist gain: accepted, in force')


def offer_a_good_gain_and_a_bad_one(graph):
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
    assert 'refused' in statuses[-1].problem


def test_the_page_tells_of_the_aim_the_evidence_and_what_holds_the_assist_back(graph, tabs):
    page = tabs(start(graph, [], graph.scenario('drive', *PATIENT, 'cockpit.drive=false'))[1])
    latched(graph, 'mode', msg.Mode(mode='assist', reason=f'asked; {GIVES_WAY}; {DISTANCE}'))
    expect(page.locator('.lamp.lit')).to_contain_text(['gives way', 'keeps the distance'])
    evidence = {'moving_aim': 1, 'benefit': 0.28, 'reliance': 0.5, 'dropout_unstable': 1}
    free = Policy(np.array([[0.3, 0, -0.3]]), np.eye(3), np.ones(3), np.zeros(1), evidence)
    gains = Gains(STATES, ('acceleration',), free)
    latched(graph, 'design', design_message(gains, ()))
    latched(graph, 'evidence', evidence_message(gains, 0))
    expect(page.locator('#aim')).to_contain_text('leaves gap to them')
    expect(page.locator('#standing')).to_contain_text(re.compile('like the one recorded.* 28'))
    expect(page.locator('#reliance')).to_contain_text(re.compile('eased off to 50.*would be lost'))

    ranges = page.evaluate("""async () => {
        const {range} = await import('./words.js');
        const layout = {schedule: 0, states: ['speed'], units: ['m/s']};
        return [15, 25].map(v => range({assist: {range: [10, 20]}, now: {x: [v]}}, layout));
    }""")
    assert [lit for _, lit in ranges] == [False, True]
    assert 'above the learned 10.0 to 20.0 m/s' in ranges[1][0]

    page.tap('[data-command=manual]')  # On a phone, only the mode in force may look selected.
    look = """button => {
        const style = getComputedStyle(button);
        return [style.backgroundColor, style.borderColor, style.boxShadow, style.outlineStyle];
    }"""
    selected, tapped, other = (
        page.locator(f'[data-command={name}]').evaluate(look)
        for name in ('assist', 'manual', 'learn')
    )
    assert tapped == other
    assert selected[0] != other[0]


def test_a_simulated_driver_leaves_a_takeover_and_a_stop_alone(graph, tabs):
    applied = graph.listen('applied', msg.Applied)
    modes = graph.listen('mode', msg.Mode, latched=True)
    watched = ('cockpit.drive=false', 'rate=10', 'sim.human.remnant=1', 'sim.speed=5')
    files = graph.scenario('drive', *PATIENT, *watched), gains_file(graph)
    page = tabs(start(graph, ['plant', 'controller', 'human'], *files)[1])
    expect(page.locator('#who')).to_have_text('A simulated driver is driving with the assist')
    for label, mode, who in (
        ('Hand over', 'takeover', 'The autonomy is driving'),
        ('Stop', 'stop', 'Stop: nobody is driving'),
    ):
        press(page, label, who)
        graph.wait(lambda m=mode: modes and f'{m} was asked' in modes[-1].reason, who)
        later = modes[-1].header.stamp.sec + 5
        graph.wait(lambda t=later: applied and applied[-1].header.stamp.sec > t, 'five seconds')
        expect(page.locator('#who')).to_have_text(who)
        assert (modes[-1].mode, applied[-1].driving) == (mode, False)
    press(page, 'Give back', 'A simulated driver is driving alone')


def test_the_page_switches_tasks_and_a_guided_run_finds_a_helpful_assist(graph, tabs):
    u_h = graph.listen('u_h', msg.Input)
    run = graph.slqr('drive', 'lane', *SHORT_RUN, '--set=cockpit.guide.learning=40')
    page = tabs(address_of(graph, run))
    expect(page.locator('#title')).to_have_text('Keep a lane')
    expect(page.locator('#choices')).to_have_text('Start driving')
    page.keyboard.down('ArrowLeft')
    graph.wait(lambda: any(sum(message.u) > 0 for message in u_h), 'steering to the left')
    page.keyboard.up('ArrowLeft')
    page.add_init_script(guided.driver_script(load_scenario('drive_pole'), 1))
    page.get_by_text('Balance a pole').click()
    expect(page.locator('#title')).to_have_text('Balance a pole')

    result = guided.take_the_run(page)
    assert result.startswith('Yes, the assist helps you.')
    assert 'over 8 pairs' in result
    assert 'predicted to lower' in result
    (folder,) = (graph.folder / 'runs').iterdir()
    assert result.endswith(f'Saved in {folder}')
    assert load_gains(folder / 'gains.yaml').assist
    assert 'lowered the cost' in (folder / 'report.html').read_text(encoding='utf-8')


def test_a_guided_run_finds_a_harmful_assist_and_survives_a_reload_and_giving_up(
    graph, tabs, capsys
):
    gains = guided.harmful_gains('drive_pole', graph.folder / 'harmful.yaml')
    own = [f'--set={it}' for it in ('rate=5', 'cockpit.guide.learning=0', 'cockpit.guide.pairs=6')]
    run = graph.slqr('run', 'drive_pole', '--gains', gains, *SHORT_RUN, *own)
    page = tabs(address_of(graph, run), guided.driver_script(load_scenario('drive_pole'), 1))
    result = guided.take_the_run(page)
    assert result.startswith('No, you do better without it.')
    (first,) = (graph.folder / 'runs').iterdir()
    before = {path: path.read_bytes() for path in first.iterdir()}

    page.get_by_text('Run it again').click()
    page.evaluate("""() => new MutationObserver(() => {  // They look away in the second block.
        if (progress.textContent.includes('Block 2')) dispatchEvent(new Event('blur'));
    }).observe(progress, {childList: true})""")
    page.get_by_text('Begin the trial').click()
    expect(page.locator('#headline')).to_have_text('Paused')
    page.reload()
    expect(page.locator('#headline')).to_have_text('Paused')
    expect(page.locator('.meter')).to_contain_text('Assist: hidden')
    page.get_by_text('Give up, and save').click()
    expect(page.locator('#lines')).to_contain_text(re.compile('You ended the run.*cannot tell yet'))
    logs = sorted((graph.folder / 'runs').glob('*/log.csv'))
    assert len(logs) == 2
    assert before == {path: path.read_bytes() for path in first.iterdir()}

    options = [f'--config={first / "scenario.yaml"}', f'--out={graph.folder / "study"}', '--jobs=1']
    cli.main(['learn', '--each', '--json', *options, *map(str, logs)])
    study = json.loads(capsys.readouterr().out)
    assert study['trial']['harmed'] == 1
    assert study['drives'][0]['trial']['words'] in result
