// The two cars from above. The view follows the follower, and widens to keep the leader in it.

import { blank, tone } from './draw.js';

const CRUISE = 4.5;  // Car lengths per second, where the speed is not a state.

const signed = (value) => `${value < 0 ? '−' : '+'}${Math.abs(value).toFixed(1)}`;

export class Road {
  #travelled = 0;
  #time;
  #reach = 0;

  constructor(canvas, layout) {
    Object.assign(this, { canvas, ...layout });
  }

  /**
   * Draw one row of the signals. `u_h` and `u_a` are its first inputs. `aim` is the gap that the
   * learner takes for the driver's, and whether the assist holds it. `guarded` is the envelope acting.
   */
  draw(row, u_h, u_a, aim, guarded) {
    const read = (gauge) => (row.values[gauge.index] ?? NaN) + gauge.offset;
    const length = this.car_length;
    const gap = read(this.gap);
    const speed = this.speed ? read(this.speed) : CRUISE * length;
    this.#travelled += speed * Math.max(0, Math.min(row.t - this.#time, 0.2)) || 0;
    this.#time = row.t;
    const wanted = Math.max(1.7 * this.gap.nominal, 1.15 * Math.abs(gap) || 0);
    this.#reach = this.#reach ? this.#reach + 0.2 * (wanted - this.#reach) : wanted;

    const { pen, width, height } = blank(this.canvas);
    const behind = 2.2 * length + Math.max(0, -gap || 0);
    const scale = width / (behind + this.#reach + 1.6 * length);
    const x = (metres) => (behind + metres) * scale;
    const size = Math.max(22, Math.min(length * scale, 96));
    const middle = height / 2;
    this.#tarmac(pen, width, height, scale);

    pen.fillStyle = '#58d19a30';
    pen.fillRect(x(this.gap.nominal), middle - 30, size, 60);
    pen.fillStyle = tone('good');
    pen.fillRect(x(this.gap.nominal) - 1, middle - 30, 2, 60);
    Object.assign(pen, { font: '12px system-ui, sans-serif', textAlign: 'center' });
    pen.fillText('target', x(this.gap.nominal) + size / 2, middle + 48);

    if (aim) this.#aim(pen, x(aim.at + this.gap.offset), middle, aim.held, width);
    if (guarded && gap > 0) {
      pen.fillStyle = `${tone('warning')}50`;
      pen.fillRect(x(0), middle - 14, gap * scale, 28);
    }

    if (Number.isFinite(gap)) car(pen, x(gap), middle, size, '#c6ceda', false);
    car(pen, x(0) - size, middle, size, tone(row.mode), u_h + u_a < -0.3);
    push(pen, x(0) - size / 2, middle + 32, u_h, tone('manual'));
    push(pen, x(0) - size / 2, middle + 41, u_a, tone('assist'));

    const contact = this.gap.real && gap <= 0;
    Object.assign(pen, { font: '600 15px system-ui, sans-serif', textAlign: 'left' });
    pen.fillStyle = tone(contact ? 'stop' : 'ink');
    pen.fillText(this.#caption(gap, speed) + (contact ? '    contact!' : ''), 12, 19);
  }

  #aim(pen, x, middle, held, width) {
    const words = held ? 'the assist aims here' : 'your usual gap, left to you';
    const half = pen.measureText(words).width / 2 + 4;
    pen.fillStyle = tone('assist');
    for (let y = middle - 30; y < middle + 30; y += 8) pen.fillRect(x - 1, y, 2, held ? 8 : 4);
    pen.fillText(words, Math.max(half, Math.min(x, width - half)), middle - 34);
  }

  #caption(gap, speed) {
    if (this.#time === undefined) return 'The drive has not started.';
    const figure = (name, gauge, value, unit) => {
      if (!Number.isFinite(value)) return `${name} unknown`;
      if (gauge.real) return `${name} ${value.toFixed(1).replace('-', '−')} ${unit}`;
      return `${name} error ${signed(value - gauge.nominal)} ${unit}`;
    };
    const parts = [figure('gap', this.gap, gap, 'm')];
    if (this.speed) parts.push(figure('speed', this.speed, speed, 'm/s'));
    return parts.join('    ');
  }

  #tarmac(pen, width, height, scale) {
    pen.fillStyle = '#16261f';
    pen.fillRect(0, 0, width, height);
    pen.fillStyle = '#28303b';
    pen.fillRect(0, 27, width, height - 44);
    const pitch = 2.7 * this.car_length * scale;
    if (pitch < 6) return;
    pen.fillStyle = '#6d7a8c';
    for (let at = -(this.#travelled * scale % pitch) - pitch; at < width; at += pitch) {
      pen.fillRect(at, 31, pitch / 3, 2);
      pen.fillRect(at, height - 23, pitch / 3, 2);
    }
  }
}

function car(pen, left, middle, length, colour, braking) {
  const box = (fill, from, to, breadth, radius, side = 0) => {
    pen.fillStyle = fill;
    pen.beginPath();
    pen.roundRect(left + from * length, middle + (side - breadth / 2) * length,
      (to - from) * length, breadth * length, radius * length);
    pen.fill();
  };
  for (const axle of [0.14, 0.68]) box('#0b0e12', axle, axle + 0.17, 0.47, 0.03);
  box(colour, 0, 1, 0.42, 0.12);
  box('#121820', 0.17, 0.72, 0.33, 0.08);
  box(colour, 0.27, 0.57, 0.31, 0.03);
  for (const side of [-0.13, 0.13]) {
    box(braking ? '#ff3b30' : '#7a2a26', braking ? -0.03 : 0, 0.04, 0.1, 0.02, side);
    box('#fff6cf', 0.95, 0.99, 0.08, 0.02, side);
  }
}

/** A bar from the car's middle, forward for a positive input. */
function push(pen, x, y, input, colour) {
  pen.fillStyle = colour;
  pen.fillRect(x, y - 3, 40 * Math.tanh((input ?? 0) / 2), 6);
}
