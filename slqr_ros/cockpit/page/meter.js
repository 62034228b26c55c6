// One input as two bars from the middle: the person's, and what the autonomy adds to it.

import { add, clip, say, tone } from './draw.js';

export class Meter {
  constructor(parent, layout, axis, input) {
    const row = add(parent, 'div', '', 'meter');
    const pedal = (sign) => {
      const side = Number(sign > 0);
      const button = add(row, 'button', `${axis.arrows[side]} ${axis.words[side]}`);
      button.hidden = !layout.drive;
      return { button, sign };
    };
    const left = pedal(-axis.right);
    this.track = add(row, 'div', '', 'track');
    this.pedals = [left, pedal(axis.right)];
    this.bars = ['ours', 'theirs'].map((whose) => add(this.track, 'i', '', whose));
    this.labels = ['ours', 'theirs'].map((whose) => add(this.track, 'span', '', whose));
    this.right = axis.right;
    this.travel = layout.travel.map((side) => side[input]);
    this.peak = layout.drive ? null : 1e-9;  // With no pointer to match, the scale follows the input.
    this.unit = layout.units[layout.states.length + input];
    this.person = layout.drive ? 'You' : 'Driver';
    this.name = layout.inputs.length > 1 ? ` (${layout.inputs[input]})` : '';
  }

  draw(u_h, u_a, mode) {
    const other = { takeover: 'Autonomy', stop: 'The stop', explore: 'Nudge' }[mode] ?? 'Assist';
    this.peak &&= Math.max(0.999 * this.peak, Math.abs(u_h), Math.abs(u_a), 1e-9);
    const full = (u) => this.peak ?? this.travel[Number(u < 0)];
    const decimals = clip(2 - Math.floor(Math.log10(full(1)) || 0), 4);
    const figure = (u) => `${u.toFixed(Math.max(decimals, 0)).replace(/^-(?=[0.]*$)/, '').replace('-', '−')} ${this.unit}`;
    say(this.labels[0], `${this.person}${this.name} ${figure(u_h)}`);
    say(this.labels[1], mode === 'hidden' ? 'Assist: hidden' : mode === 'manual' ? 'Assist: off' : `${other} ${figure(u_a)}`);
    this.track.style.setProperty('--tone', tone(mode));
    [u_h, mode === 'hidden' ? 0 : u_a].forEach((u, i) => {
      const reach = 42 * this.right * clip(u / full(u), 1.15);
      Object.assign(this.bars[i].style, { left: `${50 + Math.min(reach, 0)}%`, width: `${Math.abs(reach)}%` });
    });
  }
}
