// A live line chart with a legend of the latest values.

import { add, blank, number, say, tone } from './draw.js';

export const PALETTE = [
  '#f2d15c', '#58d19a', '#e8ecf2', '#f28cb8', '#8fb8ff', '#c9a27a', '#a5e06b', '#9aa6b6'];
const LEFT = 44, BOTTOM = 20, TOP = 6;

function ticks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10, 20].find((factor) => power * factor >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

export class Plot {
  constructor(parent, title) {
    const box = add(parent, 'div', '', 'plot');
    this.title = add(box, 'h2', title);
    this.legend = add(box, 'div', '', 'legend');
    this.canvas = add(box, 'canvas');
    this.box = box;
    Object.assign(this.canvas, { role: 'img', ariaLabel: title });
  }

  /**
   * Draw `lines`, each {name, unit, colour, value(row)}, over the `rows` from `start` to `end` seconds.
   * One with no name is dashed, and left out of the legend.
   * The scale fits the rows from `settled` on. A row's mode colours the time axis.
   */
  draw(rows, lines, start, end, settled = start) {
    this.#label(rows.at(-1), lines.filter((line) => line.name));
    const { pen, width, height } = blank(this.canvas);
    const shown = rows.filter((row) => row.t >= start);
    let low = 0, high = 0;
    for (const row of shown.filter((row) => row.t >= settled)) {
      for (const line of lines) {
        const value = line.value(row) ?? 0;
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    const margin = high - low > 1e-12 ? 0.08 * (high - low) : 1;
    [low, high] = [low - margin, high + margin];
    const floor = height - BOTTOM;
    const x = (t) => LEFT + (width - LEFT) * (t - start) / (end - start);
    const y = (value) => floor - (floor - TOP) * (value - low) / (high - low);

    Object.assign(pen, { font: '11px system-ui, sans-serif', textAlign: 'right' });
    for (const value of ticks(low, high, 5)) {
      pen.fillStyle = tone('rule');
      pen.fillRect(LEFT, Math.round(y(value)), width, 1);
      pen.fillStyle = tone('muted');
      pen.fillText(number(value), LEFT - 6, y(value) + 4);
    }
    pen.textAlign = 'center';
    for (const t of ticks(start, end, width / 80)) {
      if (x(t) < width - 18) pen.fillText(`${number(t, 7)} s`, x(t), height - 2);
    }
    let from = 0;
    shown.forEach((row, i) => {
      if (!row.mode || shown[i + 1]?.mode === row.mode) return;
      pen.fillStyle = tone(row.mode);
      pen.fillRect(x(shown[from].t), floor, x((shown[i + 1] ?? row).t) - x(shown[from].t), 3);
      from = i + 1;
    });

    pen.save();
    pen.beginPath();
    pen.rect(LEFT, 0, width, floor);
    pen.clip();
    for (const line of lines) {
      Object.assign(pen, { strokeStyle: line.colour, lineWidth: 1.6, lineJoin: 'bevel' });
      pen.setLineDash(line.name ? [] : [3, 4]);
      pen.beginPath();
      let down = false;
      for (const row of shown) {
        const value = line.value(row);
        const known = Number.isFinite(value);
        if (known) pen[down ? 'lineTo' : 'moveTo'](x(row.t), Math.max(-1e4, Math.min(y(value), 1e4)));
        down = known;
      }
      pen.stroke();
    }
    pen.restore();
  }

  #label(last, lines) {
    while (this.legend.children.length > lines.length) this.legend.lastChild.remove();
    lines.forEach((line, i) => {
      const key = this.legend.children[i] ?? add(this.legend, 'span');
      key.style.setProperty('--tone', line.colour);
      const figure = line.figure && last ? ` ${number(line.value(last))}` : '';
      say(key, `${line.name}${figure}${line.unit ? ` (${line.unit})` : ''}`);
    });
  }
}
