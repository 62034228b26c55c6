// A pole from the front, or a platform with a mast from above and in front.

import { box, clip, disc, landscape, polygon, tone, write } from './draw.js';

const degrees = (angle) => `${Math.abs(angle * 180 / Math.PI).toFixed(1)}°`;

export class Balance {
  constructor({ scene, travel, states }) {
    Object.assign(this, scene, { travel: travel[0], states });
  }

  draw(canvas, sight) {
    const { pen, width, height } = canvas;
    const tilts = this.tilts.map((i) => sight.x[i] ?? 0);
    landscape(pen, width, height, 0.72 * height, 0);
    if (tilts.length === 1) this.#pole(canvas, tilts[0], sight);
    else this.#platform(canvas, tilts, sight);
  }

  #pole({ pen, width, height }, tilt, sight) {
    const [x, y] = [width / 2, 0.86 * height], length = Math.min(0.64 * height, 0.6 * width);
    const tip = (angle, part = 1) => [x - part * length * Math.sin(angle), y - part * length * Math.cos(angle)];
    polygon(pen, '#58d19a40', [[x, y], tip(0.07, 1.1), tip(-0.07, 1.1)]);
    for (const side of [-1, 1]) line(pen, `${tone('stop')}70`, 2, tip(side * this.edge, 0.15), tip(side * this.edge, 1.05));
    line(pen, '#e8ecf2', 9, [x, y], tip(tilt));
    disc(pen, tone(sight.mode), ...tip(tilt), 16);
    polygon(pen, '#566274', [[x - 30, y + 22], [x, y - 12], [x + 30, y + 22]]);
    disc(pen, '#c6ceda', x, y, 7);
    [[sight.u_h[0], 'manual', 0.72], [sight.u_a[0], sight.mode, 0.56]].forEach(([u, whose, part]) =>
      arrow(pen, tone(whose), tip(tilt, part), -0.5 * length * clip(u / this.travel[0]), 0));
    write(pen, `tilt ${degrees(tilt)}`, 14, height - 12, tone('ink'), 'left');
  }

  /** Small tilts are drawn four times as large, or they could not be seen. */
  #platform({ pen, width, height }, tilts, sight) {
    const [forward, left] = tilts.map((tilt) => this.edge * Math.tanh(4 * tilt / this.edge));
    const size = Math.min(0.42 * height, 0.4 * width), [x, y] = [width / 2, 0.7 * height];
    const at = (across, away, up) => {
      const [a, z] = [away * Math.cos(forward) + up * Math.sin(forward), up * Math.cos(forward) - away * Math.sin(forward)];
      const [c, h] = [across * Math.cos(left) - z * Math.sin(left), z * Math.cos(left) + across * Math.sin(left)];
      return [x + size * c, y - size * (0.45 * a + 0.89 * h)];
    };
    const ring = (point) => Array.from({ length: 48 }, (_, i) => point(Math.cos(i * Math.PI / 24), Math.sin(i * Math.PI / 24)));
    polygon(pen, '#566274', [[x - 0.3 * size, y + 0.62 * size], [x, y], [x + 0.3 * size, y + 0.62 * size]]);
    polygon(pen, '#6d7a8c', ring((c, s) => at(c, s, -0.07)));
    polygon(pen, '#c6ceda', ring((c, s) => at(c, s, 0)));
    polygon(pen, '#58d19a70', ring((c, s) => [x + 0.24 * size * c, y - size * (0.98 + 0.13 * s)]));
    line(pen, '#39465a', 7, at(0, 0, 0), at(0, 0, 1.1));
    disc(pen, tone(sight.mode), ...at(0, 0, 1.1), 12);
    for (const [u, whose] of [[sight.u_h, 'manual'], [sight.u_a, sight.mode]]) {
      const [away, leftwards] = [0, 1].map((i) => clip(4 * (u[i] ?? 0) / (this.travel[i] ?? 1)));
      arrow(pen, tone(whose), [x, y], -0.9 * size * leftwards, -0.4 * size * away);
    }
    const figures = tilts.map((tilt, i) => `${this.states[this.tilts[i]]} ${degrees(tilt)}`);
    write(pen, figures.join('   '), 14, height - 12, tone('ink'), 'left');
    write(pen, 'drawn 4 ×', width - 14, height - 12, tone('muted'), 'right');
  }
}

function line(pen, strokeStyle, lineWidth, from, to) {
  Object.assign(pen, { strokeStyle, lineWidth, lineCap: 'round' });
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...to);
  pen.stroke();
}

function arrow(pen, colour, [x, y], right, down) {
  const length = Math.hypot(right, down);
  if (length < 3) return;
  pen.save();
  pen.translate(x, y);
  pen.rotate(Math.atan2(down, right));
  box(pen, colour, 0, -3, length, 6);
  polygon(pen, colour, [[length, -8], [length + 11, 0], [length, 8]]);
  pen.restore();
}
