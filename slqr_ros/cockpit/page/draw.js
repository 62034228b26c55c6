// What the plots and the road have in common.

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
