// The link to the cockpit node. The page answers each frame with its input, and sends on no timer:
// a page that stops running stops driving.

import { Alarm } from './alarm.js';
import { Controls } from './controls.js';
import { View } from './view.js';

const PLOT_PERIOD = 100;  // Milliseconds.
const banner = document.getElementById('link');
const alarm = new Alarm(document.getElementById('alert'));
const token = encodeURIComponent(location.hash.slice(1));
const socket = new WebSocket(`ws://${location.host}/socket?token=${token}`);

let view, controls, timeout;
let seen = 0, seenAt = 0, plottedAt = 0, painting = false, focused = true;

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ seen, ...message }));
}

function answer(claim = false) {
  // A window without the focus gets no keys, so its driver could not brake.
  if (claim) focused = true;
  const present = controls && focused && !document.hidden;
  const { travel, padMoved } = present ? controls.read() : { travel: [], padMoved: false };
  send({ travel, claim: claim || padMoved, hidden: document.hidden });
}

function command(name) {
  if (name === 'stop' || name === 'reset') {  // A pedal that is still held would undo it.
    controls?.handsOff();
    answer();
  }
  send({ command: name });
}

function paint(now) {
  painting = false;
  view.drawRoad();
  if (now - plottedAt < PLOT_PERIOD) return;
  plottedAt = now;
  view.drawPlots();
}

function start(layout) {
  view = new View(layout);
  timeout = 1000 * layout.timeout;
  if (layout.drive) controls = new Controls(layout, document.getElementById('pedals'), answer);
  banner.hidden = true;
}

socket.onmessage = ({ data }) => {
  const { layout, frame } = JSON.parse(data);
  if (layout) return start(layout);
  const unseated = view.frame?.seat === 'yours' && frame.seat !== 'yours';
  if (unseated || performance.now() - seenAt > timeout) controls?.letGo();
  [seen, seenAt] = [frame.number, performance.now()];
  answer();
  alarm.show(frame.alert);
  view.take(frame);
  if (!painting) requestAnimationFrame(paint);
  painting = true;
};

socket.onclose = () => {
  banner.textContent = view
    ? 'The run has ended, or the link was cut. Reload, or open the address that a new run prints.'
    : 'The cockpit did not let this page in. Open the whole address that it printed, token and all.';
  banner.hidden = false;
  alarm.show('');
  document.querySelector('main').classList.add('lost');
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
document.getElementById('sit').onclick = () => answer(true);
for (const button of document.querySelectorAll('[data-command]')) {
  button.onclick = () => command(button.dataset.command);
}
addEventListener('keydown', (event) => event.code === 'Escape' && command('stop'));
