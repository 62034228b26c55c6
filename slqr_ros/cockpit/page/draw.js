// What the plots and the pictures have in common.

const styles = getComputedStyle(document.documentElement);
const tones = new Map();

/** The colour of a mode, or another one that the style sheet names. */
export function tone(name) {
  if (!tones.has(name)) tones.set(name, styles.getPropertyValue(`--${name}`).trim() || '#888');
  return tones.get(name);
}

/** A number for reading. */
export function number(value, digits = 3) {
  if (!Number.isFinite(value)) return '–';
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential(0) : String(rounded);
  return text.replaceAll('-', '−');
}

/** Clear a canvas and match it to the screen. The pen then works in CSS pixels. */
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const pen = canvas.getContext('2d');
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

/** Append an element. Its text is never parsed as HTML. */
export function add(parent, tag, text = '', className = '') {
  return parent.appendChild(
    Object.assign(document.createElement(tag), { textContent: text, className }));
}

/** Set an element's text only if it differs, so that a screen reader says it once. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Keep a value within `most` of zero. */
export function clip(value, most = 1) {
  return Math.max(-most, Math.min(value, most));
}

/** Fill the polygon through these [x, y] points. */
export function polygon(pen, colour, points) {
  pen.fillStyle = colour;
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.fill();
}

/** Fill a box with round corners. */
export function box(pen, colour, x, y, width, height, radius = 0) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.roundRect(x, y, width, height, radius);
  pen.fill();
}

/** Fill a circle. */
export function disc(pen, colour, x, y, radius) {
  box(pen, colour, x - radius, y - radius, 2 * radius, 2 * radius, radius);
}

/** Write a line of text, by default centred on x. */
export function write(pen, text, x, y, colour = tone('ink'), textAlign = 'center') {
  Object.assign(pen, { font: '600 13px system-ui, sans-serif', fillStyle: colour, textAlign });
  Object.assign(pen, { strokeStyle: '#0f141bd0', lineWidth: 4, lineJoin: 'round' });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** Paint the sky, two rows of hills that are `shift` pixels to the left, and the land below them. */
export function landscape(pen, width, height, horizon, shift) {
  const sky = pen.createLinearGradient(0, 0, 0, horizon);
  sky.addColorStop(0, '#16294a');
  sky.addColorStop(1, '#4b76a3');
  box(pen, sky, 0, 0, width, horizon);
  for (const [colour, size, pace] of [['#35567a', 1, 0.6], ['#27445a', 0.55, 1]]) {
    const ridge = [[width, horizon + 1], [0, horizon + 1]];
    for (let x = 0; x < width + 12; x += 12) {
      const at = (x + pace * shift) / size;
      ridge.push([x, horizon - size * (34 + 17 * Math.sin(at / 130) + 9 * Math.sin(at / 53 + size))]);
    }
    polygon(pen, colour, ridge);
  }
  box(pen, '#1f3b30', 0, horizon, width, height - horizon);
}

/** Paint a fir that stands at (x, y). */
export function tree(pen, x, y, tall) {
  box(pen, '#2a2420', x - 0.04 * tall, y - 0.2 * tall, 0.08 * tall, 0.2 * tall);
  for (const [base, half] of [[0.15, 0.27], [0.42, 0.2]]) {
    polygon(pen, '#2c5a45', [[x - half * tall, y - base * tall], [x + half * tall, y - base * tall], [x, y - (base + 0.58) * tall]]);
  }
}

/** Adds up a rate over the simulation's time, which may stand or jump. */
export class Odometer {
  value = 0;
  #time;

  add(rate, t) {
    this.value += rate * Math.max(0, Math.min(t - this.#time, 0.2)) || 0;
    this.#time = t;
    return this.value;
  }
}
