// The link to the cockpit node. The page answers each frame with its input, and sends on no timer:
// a page that stops running stops driving.

import { Alarm } from './alarm.js';
import { axesOf, howTo } from './axes.js';
import { Controls } from './controls.js';
import { add } from './draw.js';
import { Guide } from './guide.js';
import { View } from './view.js';
import { unattended } from './words.js';

const PLOT_PERIOD = 100;  // Milliseconds.
// Seconds with no touch, after which a simulation counts the hands as off. A good assist may need
// none for a while, and a pause would then give a blind trial away.
const [IDLE, IDLE_IN_TRIAL] = [10, 45];
const ENDED = 'The run has ended, or the link was cut. Reload, or open the address that a new run prints.';
const $ = (id) => document.getElementById(id);
const alarm = new Alarm($('alert'));
const socket = new WebSocket(`ws://${location.host}/socket?token=${encodeURIComponent(location.hash.slice(1))}`);

let layout, axes, view, guide, controls, travel;
let seen = 0, seenAt = 0, plottedAt = 0, painting = false, focused = true, switching = false;

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ seen, ...message }));
}

function answer(claim = false) {
  // A window without the focus gets no keys, so its driver could not brake.
  if (claim) focused = true;
  const task = view?.frame?.task;
  if (claim || (task && (task.hold || unattended(view.frame)))) controls?.stir();
  const read = controls && focused && !document.hidden ? controls.read() : null;
  const idle = task && controls?.idle > (task.stage.name === 'trial' ? IDLE_IN_TRIAL : IDLE);
  travel = read && !idle ? read.travel : [];
  send({ travel, claim: claim || Boolean(read?.padMoved), hidden: document.hidden });
}

/** In a simulation, any fresh press takes the controls back. On a vehicle the guard asks for more. */
function pressed(claim) {
  answer(claim);
  if (claim && view.frame?.task && !view.frame.task.stage.name && unattended(view.frame)) send({ command: 'resume' });
}

/** Send a command, if there is one. Most also take the controls, but a first guided run waits with its instructions. */
function act(name, event) {
  if (name === 'stop' && view.frame.task?.stage.name) {  // A guided run only pauses.
    controls?.handsOff();
    focused = false;
    return answer();
  }
  if (name === 'stop' || name === 'takeover') {  // An input that is still held would undo it.
    controls?.handsOff();
    answer();
  } else if (controls && name !== 'learn' && (name !== 'guide/start' || view.frame.task.stage.name)) {
    controls.arm(event);
    if (name) answer(true);
    else pressed(true);
  }
  if (name) send({ command: name });
  if (name.startsWith('guide/')) $('stage').scrollIntoView({ block: 'nearest' });
}

function paint(now) {
  painting = false;
  view.drawPicture(view.frame.seat === 'yours' && travel.length ? travel : null);
  if (now - plottedAt < PLOT_PERIOD) return;
  plottedAt = now;
  view.drawPlots();
}

function start(given) {
  layout = given;
  axes = axesOf(layout);
  view = new View(layout, axes);
  guide = new Guide(layout, act);
  if (layout.drive) controls = new Controls(layout, axes, $('picture'), view.meters, pressed);
  for (const { name, title, current } of layout.tasks) {
    const button = Object.assign(add($('tasks'), 'button', title), { ariaPressed: current });
    button.onclick = () => {
      if (current) return;
      send({ command: `task/${name}` });
      switching = view.frame.seat !== 'taken';
      if (switching) lose(`${title} is starting…`, true);
    };
  }
  $('link').hidden = true;
}

function lose(words, calm = false) {
  Object.assign($('link'), { textContent: words, hidden: false, className: calm ? 'calm' : '' });
  alarm.show('');
  document.querySelector('main').classList.add('lost');
}

/** The next task's node takes over this address. */
function awaitNextTask(tries) {
  fetch('/').then(() => location.reload(), () => (tries ? setTimeout(awaitNextTask, 500, tries - 1) : lose(ENDED)));
}

socket.onmessage = ({ data }) => {
  const message = JSON.parse(data), { frame } = message;
  if (message.layout) return start(message.layout);
  const unseated = view.frame?.seat === 'yours' && frame.seat !== 'yours';
  if (unseated) controls.handsOff();
  else if (performance.now() - seenAt > 1000 * layout.timeout) controls?.letGo();
  [seen, seenAt] = [frame.number, performance.now()];
  if (controls) controls.hovers = Boolean(frame.task);
  answer();
  alarm.show(frame.task?.hold ? '' : frame.alert);  // While time stands, nothing is urgent.
  view.take(frame);
  guide.show(frame, controls && howTo(axes, controls.hovers));
  if (!painting) requestAnimationFrame(paint);
  painting = true;
};

socket.onclose = () => {
  if (!layout) return lose('The cockpit did not let this page in. Open the whole address that it printed, token and all.');
  if (!switching) return lose(ENDED);
  setTimeout(awaitNextTask, 1500, 120);  // By then the last node has let go of it.
};

for (const kind of ['blur', 'focus', 'visibilitychange']) {
  addEventListener(kind, () => {
    if (kind !== 'visibilitychange') focused = kind === 'focus';
    controls?.letGo();
    answer();
  });
}
addEventListener('pagehide', () => socket.close());
addEventListener('hashchange', () => location.reload());
for (const button of document.querySelectorAll('[data-command]')) {
  button.onclick = (event) => act(button.dataset.command, event);
}
addEventListener('keydown', ({ code, repeat, ctrlKey, metaKey, altKey }) => {
  if (!view?.frame || repeat || ctrlKey || metaKey || altKey) return;
  if (code === 'Escape') act('stop');
  if (code === 'KeyH' && $('hand').checkVisibility()) act($('hand').dataset.command, { pointerType: 'mouse' });
});
