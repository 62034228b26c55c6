// Everything that the page shows, from the server's frames.

import { add, number, say, tone } from './draw.js';
import { PALETTE, Plot } from './plot.js';
import { Road } from './road.js';

const WINDOW = 30;  // Seconds of signals.
const COSTS = {
  manual: 'Human alone', explore: 'Human, with nudges',
  assist: 'Human with the assist', takeover: 'Autonomy alone',
};
const SEAT = {
  free: 'Nobody is driving. Press an arrow key or a pedal, or move a gamepad.',
  yours: 'You are driving. Leaving this page counts as letting go.',
  taken: 'Another page is driving. This one watches.',
};
const $ = (id) => document.getElementById(id);

export class View {
  #rows = [];
  #solves = [];
  #origin = null;
  #repliedAt = 0;

  constructor(layout) {
    this.layout = layout;
    const { states, inputs } = layout;
    const [n, m] = [states.length, inputs.length];
    const column = (name, colour, i) => ({ name, colour, value: (row) => row.values[i] });
    this.signals = [
      [new Plot($('signals'), 'State x'),
        states.map((name, i) => column(name, PALETTE[i % PALETTE.length], i))],
      ...inputs.map((name, i) => [new Plot($('signals'), `Input: ${name}`), [
        column('u_h, the human', tone('manual'), n + i),
        column('u_a, the autonomy', tone('assist'), n + m + i)]]),
    ];
    this.gains = { assist: new Plot($('gains'), ''), takeover: new Plot($('gains'), '') };
    this.costs = Object.entries(COSTS).map(([mode, label]) => {
      const row = add($('costs'), 'div', '', 'cost');
      row.style.setProperty('--tone', tone(mode));
      add(row, 'span', label);
      return { mode, figure: add(row, 'span'), bar: add(row, 'i') };
    });
    this.road = layout.road && new Road($('road'), layout.road);
    $('road').hidden = !this.road;
    $('driver').hidden = !layout.drive;
    document.querySelector('main').hidden = false;
  }

  /** Take in a frame, and show its words. */
  take(frame) {
    this.frame = frame;
    this.#rows = this.#extended(this.#rows, frame.rows, this.layout.kept.rows);
    this.#solves = this.#extended(this.#solves, frame.solves, this.layout.kept.solves);
    this.#showMode(frame);
    this.#showLearner(frame);
    this.#showCosts(frame);
    for (const { command, success, message } of frame.replies) {
      // Learn answers with no success while it is still collecting, which is no refusal.
      const refusal = success ? '' : `${command} was refused: ${message}`;
      say($('reply'), command === 'learn' ? `learn: ${message}` : refusal);
      $('reply').className = success ? '' : 'refused';
      this.#repliedAt = performance.now();
    }
    if (performance.now() - this.#repliedAt > 8000) say($('reply'), '');
  }

  drawRoad() {
    const last = this.#rows.at(-1) ?? { values: [] };
    const [n, m] = [this.layout.states.length, this.layout.inputs.length];
    this.road?.draw(last, last.values[n], last.values[n + m]);
  }

  drawPlots() {
    const now = this.#rows.at(-1)?.t ?? 0;
    const first = this.#rows[0]?.t ?? 0;
    const start = Math.max(first, now - WINDOW);
    for (const [plot, lines] of this.signals) {
      plot.draw(this.#rows, lines, start, Math.max(now, start + WINDOW / 3));
    }
    for (const [name, plot] of Object.entries(this.gains)) this.#drawGains(name, plot, now);
  }

  /** Stamps since 1970 are shown from the first one. A clock that goes back starts afresh. */
  #extended(kept, rows, most) {
    for (const row of rows) {
      if (row.t > 1e6) row.t -= (this.#origin ??= row.t);
      if (row.t < kept.at(-1)?.t) kept = [];
      kept.push(row);
    }
    return kept.slice(-most);
  }

  #drawGains(name, plot, now) {
    const { states, inputs } = this.layout;
    const solves = this.#solves;
    const latest = solves.findLast((solve) => solve[name].length)?.[name] ?? [];
    const lines = [...latest.keys()]
      .sort((a, b) => Math.abs(latest[b]) - Math.abs(latest[a]))
      .slice(0, PALETTE.length)
      .sort((a, b) => a - b)
      .map((entry, i) => ({
        name: states[entry % states.length]
          + (inputs.length > 1 ? ` → ${inputs[Math.floor(entry / states.length)]}` : ''),
        colour: PALETTE[i],
        value: (solve) => solve[name][entry],
        figure: true,
      }));
    const accepted = this.frame.accepted.includes(name);
    const status = accepted ? 'accepted' : latest.length ? 'not accepted yet' : 'no estimate yet';
    say(plot.title, `${name === 'assist' ? 'Assist' : 'Takeover'} gain: ${status}`);
    plot.title.style.color = accepted ? tone('good') : '';
    const start = solves.length < this.layout.kept.solves ? 0 : solves[0].t;
    const end = Math.max(now, solves.at(-1)?.t ?? now);
    const rows = solves.length ? [...solves, { ...solves.at(-1), t: end }] : [];
    plot.draw(rows, lines, start, Math.max(end, start + WINDOW / 3), solves[Math.floor(solves.length / 4)]?.t);
  }

  #showMode({ mode: { mode, reason }, seat }) {
    say($('mode'), mode || 'waiting');
    say($('reason'), reason);
    document.querySelector('header').style.setProperty('--tone', tone(mode));
    for (const button of document.querySelectorAll('nav button')) {
      button.ariaPressed = button.dataset.command === (mode === 'explore' ? 'learn' : mode);
    }
    const handsOff = seat === 'yours' && (mode === 'takeover' || mode === 'stop');
    say($('seat'), handsOff ? 'Press a pedal to drive again.' : SEAT[seat]);
    $('sit').hidden = seat !== 'free';
  }

  #showLearner({ learner, aim }) {
    const { waiting_for: waiting, estimator, seconds_used: used, warnings, benefit } = learner;
    say($('waiting'), waiting ? `Waiting for ${waiting}` : 'Both gains are accepted.');
    say($('evidence'), estimator && `The ${estimator} estimator, on ${number(used)} s of data.`);
    say($('aim'), aim);
    const list = $('warnings');
    while (list.children.length > warnings.length) list.lastChild.remove();
    warnings.forEach((warning, i) => say(list.children[i] ?? add(list, 'li'), warning));
    say($('prediction'), benefit === null ? 'No prediction yet.' : `Prediction: the assist would ${
      benefit < 0 ? 'raise' : 'lower'} the cost by ${number(100 * Math.abs(benefit), 2)} %.`);
  }

  #showCosts({ costs }) {
    const highest = Math.max(1e-300, ...Object.values(costs).map((cost) => cost.mean));
    for (const { mode, figure, bar } of this.costs) {
      const cost = costs[mode];
      say(figure, cost ? `${number(cost.mean)} over ${cost.seconds.toFixed(0)} s` : '–');
      bar.style.width = `${100 * (cost?.mean ?? 0) / highest}%`;
    }
  }
}
