// The road ahead in perspective, from behind the car.

import { Odometer, box, landscape, polygon, tone, tree, write } from './draw.js';

const [BEHIND, ABOVE, AHEAD] = [9, 4, 120];  // Metres from the camera to the car and the road, and in view.
const [STEP, HALF_LANE, CRUISE] = [2, 1.8, 20];

export class Lane {
  #odometer = new Odometer();
  #compass = new Odometer();

  constructor({ scene, spacing }) {
    Object.assign(this, scene, { spacing });
  }

  /** Where `sight.road` is empty, the bend is drawn as going on as it is. */
  draw({ pen, width, height }, sight) {
    const [offset, heading, bend] = [this.offset, this.heading, this.curvature].map((i) => sight.x[i] ?? 0);
    const speed = this.speed ? (sight.x[this.speed.index] ?? 0) + this.speed.offset : CRUISE;
    const travelled = this.#odometer.add(speed, sight.t);
    const horizon = 0.3 * height, focal = Math.min(0.58 * height * BEHIND / ABOVE, 0.95 * width);
    landscape(pen, width, height, horizon, -focal * (this.#compass.add(bend * speed, sight.t) + heading));

    // The middle of the lane, in the car's frame. Its marks are fixed to the ground.
    const first = -BEHIND + 1, marks = [];
    let [s, forward, left, angle] = [first, first, -offset - heading * first, -heading];
    for (let mark = Math.floor((travelled + first) / STEP) + 1; s < AHEAD; mark++) {
      marks.push({ mark, forward, left, angle });
      const step = mark * STEP - travelled - s;
      if (s > 0) angle += step * this.#bend(sight.road, s, bend);
      [s, forward, left] = [s + step, forward + step * Math.cos(angle), left + step * Math.sin(angle)];
      if (Math.abs(angle) > 1.4) break;
    }
    const at = ({ forward, left, angle }, side) => {
      const depth = Math.max(BEHIND + forward - side * Math.sin(angle), 0.5);
      return [width / 2 - focal * (left + side * Math.cos(angle)) / depth, horizon + focal * ABOVE / depth, focal / depth];
    };
    const strip = (colour, along, from, to) =>
      polygon(pen, colour, [...along.map((it) => at(it, from)), ...along.map((it) => at(it, to)).reverse()].map(([x, y]) => [x, y]));
    strip('#3a4038', marks, -this.edge, this.edge);
    strip('#2b333f', marks, -HALF_LANE - 0.3, HALF_LANE + 0.3);
    for (const side of [-HALF_LANE, HALF_LANE]) strip('#c6ceda', marks, side - 0.06, side + 0.06);
    for (let i = marks.length - 2; i >= 0; i--) {
      const { mark } = marks[i];
      if (mark % 3) strip(tone('good'), marks.slice(i, i + 2), -0.07, 0.07);
      if (mark % 7) continue;
      const [x, y, scale] = at(marks[i], (mark % 2 ? 1 : -1) * (7.5 + (mark % 3)));
      tree(pen, x, y, 5 * scale);
    }

    car(pen, width / 2, horizon + focal * ABOVE / BEHIND, 1.8 * focal / BEHIND, tone(sight.mode));
    const side = Math.abs(offset) < 0.05 ? 'on the line' : `${Math.abs(offset).toFixed(1)} m ${offset > 0 ? 'left' : 'right'}`;
    write(pen, side, 14, height - 12, tone('ink'), 'left');
    if (this.speed) write(pen, `speed ${speed.toFixed(1)} m/s`, width - 14, height - 12, tone('ink'), 'right');
  }

  #bend(road, distance, here) {
    if (!road.length) return here;
    const place = Math.min(distance / this.spacing, road.length - 1), before = Math.floor(place);
    return road[before] + (place - before) * ((road[before + 1] ?? 0) - road[before]);
  }
}

function car(pen, middle, ground, breadth, colour) {
  pen.save();
  pen.translate(middle, ground);
  pen.scale(breadth, breadth);
  box(pen, '#0006', -0.56, -0.08, 1.12, 0.14, 0.07);
  for (const side of [-0.48, 0.3]) box(pen, '#0b0e12', side, -0.2, 0.18, 0.22, 0.04);
  polygon(pen, colour, [[-0.45, -0.42], [-0.32, -0.78], [0.32, -0.78], [0.45, -0.42]]);
  polygon(pen, '#16202c', [[-0.36, -0.46], [-0.29, -0.68], [0.29, -0.68], [0.36, -0.46]]);
  box(pen, colour, -0.5, -0.45, 1, 0.36, 0.09);
  for (const side of [-0.45, 0.25]) box(pen, '#b3261e', side, -0.37, 0.2, 0.08, 0.03);
  box(pen, '#e8ecf2', -0.12, -0.27, 0.24, 0.08, 0.01);
  pen.restore();
}
