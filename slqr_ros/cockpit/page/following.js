// The two cars from the side. The view follows the follower, and widens to keep the leader in it.

import { Odometer, box, disc, landscape, polygon, tone, tree, write } from './draw.js';

const CRUISE = 4.5;  // Car lengths per second, where the speed is not a state.

export class Following {
  #odometer = new Odometer();
  #reach = 0;

  constructor({ scene }) {
    Object.assign(this, scene);
  }

  /** `sight.aim` is the state that the learner takes for the driver's, and on which the assist acts. */
  draw({ pen, width, height }, sight) {
    const read = (gauge) => (sight.x[gauge.index] ?? NaN) + gauge.offset;
    const length = this.car_length, { nominal } = this.gap;
    const gap = this.gap.real ? Math.max(read(this.gap), 0) : read(this.gap);
    const speed = this.speed ? read(this.speed) : CRUISE * length;
    const travelled = this.#odometer.add(speed, sight.t);
    const wanted = Math.max(1.45 * nominal, 1.1 * Math.min(Math.abs(gap), 4 * nominal) || 0);
    this.#reach = this.#reach ? this.#reach + 0.1 * (wanted - this.#reach) : wanted;

    const behind = 1.7 * length + Math.max(0, -gap || 0);
    const scale = width / (behind + this.#reach + 1.2 * length);
    const x = (metres) => (behind + metres) * scale;
    const size = Math.max(26, length * scale), ground = 0.73 * height, lane = Math.max(24, 0.36 * size);
    const passing = (pitch, pace, paint) => {
      for (let at = -(pace * travelled * scale % pitch) - pitch; at < width + pitch; at += pitch) paint(at);
    };
    landscape(pen, width, height, 0.55 * height, 0.02 * travelled * scale);
    passing(3.1 * size, 0.3, (at) => tree(pen, at, ground - lane - 8, 0.85 * size));
    box(pen, '#2b333f', 0, ground - lane, width, 2 * lane);
    box(pen, '#8794a6', 0, ground - lane, width, 2);
    passing(2.4 * size, 1, (at) => box(pen, '#6d7a8c', at, ground + 0.7 * lane, 0.8 * size, 3));

    box(pen, '#58d19a38', x(nominal), ground - lane, size, 1.5 * lane, 4);
    box(pen, tone('good'), x(nominal) - 1.5, ground - 0.62 * size, 3, 0.62 * size + lane / 2);
    write(pen, 'target', x(nominal), ground - 0.62 * size - 7, tone('good'));
    const aim = sight.aim?.[this.gap.index];
    if (aim && !aim.held) {
      const at = Math.max(95, Math.min(x(aim.at + this.gap.offset), width - 95));
      write(pen, 'the gap is left to the driver', at, ground + lane + 18, tone('assist'));
    }
    if (sight.guarded && gap > 0) box(pen, `${tone('warning')}60`, x(0), ground - 0.2 * size, gap * scale, 0.16 * size);
    if (Number.isFinite(gap)) car(pen, x(gap), ground, size, '#c6ceda', false);
    car(pen, x(0) - size, ground, size, tone(sight.mode), sight.u_h[0] + sight.u_a[0] < -0.3);

    const figure = (name, gauge, value, unit) => {
      const shown = gauge.real ? value : value - gauge.nominal;
      return `${name}${gauge.real ? '' : ' error'} ${Number.isFinite(shown) ? shown.toFixed(1).replace('-', '−') : '–'} ${unit}`;
    };
    write(pen, figure('gap', this.gap, gap, 'm'), 14, height - 12, tone('ink'), 'left');
    if (this.speed) write(pen, figure('speed', this.speed, speed, 'm/s'), width - 14, height - 12, tone('ink'), 'right');
  }
}

function car(pen, left, ground, length, colour, braking) {
  pen.save();
  pen.translate(left, ground);
  pen.scale(length, length);
  polygon(pen, colour, [[0.08, -0.2], [0.22, -0.35], [0.58, -0.35], [0.76, -0.2]]);
  polygon(pen, '#16202c', [[0.16, -0.22], [0.245, -0.325], [0.39, -0.325], [0.39, -0.22]]);
  polygon(pen, '#16202c', [[0.42, -0.22], [0.42, -0.325], [0.57, -0.325], [0.69, -0.22]]);
  box(pen, colour, 0, -0.215, 1, 0.16, [0.04, 0.09, 0.03, 0.03]);
  if (braking) disc(pen, '#ff3b3060', 0, -0.165, 0.07);
  box(pen, braking ? '#ff3b30' : '#8a2a26', 0, -0.19, 0.035, 0.05, 0.01);
  box(pen, '#fff6cf', 0.95, -0.16, 0.045, 0.035, 0.015);
  for (const axle of [0.2, 0.8]) {
    disc(pen, '#0b0e12', axle, -0.07, 0.08);
    disc(pen, '#8794a6', axle, -0.07, 0.04);
  }
  pen.restore();
}
