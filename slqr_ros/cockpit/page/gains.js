// One policy's gain: the one in force, and beside it the learner's latest estimate.

import { add, number, say, tone } from './draw.js';
import { PALETTE, Plot } from './plot.js';

const LEAST_SPAN = 10;  // Seconds.
const SAME = 0.005;

export class GainPanel {
  constructor(parent, policy, layout) {
    Object.assign(this, { policy, layout, plot: new Plot(parent, '') });
    this.plot.box.id = `${policy}-gain`;
    this.note = add(this.plot.box, 'p', '', 'note');
  }

  draw(solves, now) {
    const { policy, plot } = this;
    const { force, estimate } = solves.at(-1)?.[policy] ?? { force: [], estimate: [] };
    const shown = force.length ? 'force' : 'estimate';
    const entries = largest(force.length ? force : estimate);
    const line = (kind, entry, i) => ({ colour: PALETTE[i], value: (solve) => solve[policy][kind][entry] });
    const lines = entries.map((entry, i) => ({ ...line(shown, entry, i), ...this.#label(entry), figure: true }));
    if (force.length) lines.push(...entries.map((entry, i) => line('estimate', entry, i)));

    const status = force.length ? 'accepted, in force' : estimate.length ? 'none in force' : 'no estimate yet';
    say(plot.title, `${policy === 'assist' ? 'Assist' : 'Takeover'} gain: ${status}`);
    plot.title.style.color = force.length ? tone('good') : '';
    const size = Math.max(...force.map(Math.abs));
    const differs = estimate.some((k, i) => !(Math.abs(k - force[i]) <= SAME * size));
    const figures = entries.map((entry) => number(estimate[entry])).join(', ');
    say(this.note, !differs ? '' : force.length
      ? `Dashed: the latest estimate, which is not in force: ${figures}.`
      : 'These are estimates. None acts.');

    const start = solves.length < this.layout.kept.solves ? 0 : solves[0].t;
    const end = Math.max(now, solves.at(-1)?.t ?? now);
    const steps = solves.flatMap((solve, i) => [solve, { ...solve, t: solves[i + 1]?.t ?? end }]);
    plot.draw(steps, lines, start, Math.max(end, start + LEAST_SPAN), solves[Math.floor(solves.length / 4)]?.t);
  }

  #label(entry) {
    const { states, inputs, units } = this.layout;
    const [state, input] = [entry % states.length, Math.floor(entry / states.length)];
    const [of, per] = [units[states.length + input], units[state]];
    return {
      name: states[state] + (inputs.length > 1 ? ` → ${inputs[input]}` : ''),
      unit: of && per && `${of} per ${per}`,
    };
  }
}

/** The places of as many entries as there are colours, in order. */
function largest(gain) {
  return [...gain.keys()]
    .sort((a, b) => Math.abs(gain[b]) - Math.abs(gain[a]))
    .slice(0, PALETTE.length)
    .sort((a, b) => a - b);
}
