// Everything that the page shows, from the server's frames.

import { add, number, say, tone } from './draw.js';
import { GainPanel } from './gains.js';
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
const LAMPS = {
  way: ['Not giving way', { yielding: 'The assist gives way', returning: 'The assist returns' }],
  envelope: ['Envelope idle', { distance: 'Envelope: distance', speed: 'Envelope: top speed' }],
};
const $ = (id) => document.getElementById(id);

export class View {
  #rows = [];
  #solves = [];
  #origin = null;
  #repliedAt = 0;

  constructor(layout) {
    this.layout = layout;
    const { states, inputs, units } = layout;
    const [n, m] = [states.length, inputs.length];
    const column = (name, colour, i, unit) => ({ name, colour, unit, value: (row) => row.values[i] });
    this.signals = [
      [new Plot($('signals'), 'State x'),
        states.map((name, i) => column(name, PALETTE[i % PALETTE.length], i, units[i]))],
      ...inputs.map((name, i) => [new Plot($('signals'), `Input: ${name}${units[n + i] && ` (${units[n + i]})`}`), [
        column('u_h, the human', tone('manual'), n + i),
        column('u_a, the autonomy', tone('assist'), n + m + i)]]),
    ];
    this.gains = ['assist', 'takeover'].map((policy) => new GainPanel($('gains'), policy, layout));
    this.costs = Object.entries(COSTS).map(([mode, label]) => {
      const row = add($('costs'), 'div', '', 'cost');
      row.style.setProperty('--tone', tone(mode));
      add(row, 'span', label);
      return { mode, figure: add(row, 'span'), bar: add(row, 'i') };
    });
    this.road = layout.road && new Road($('road'), layout.road);
    say($('caveat'), `Over the last ${layout.kept.costs / 60} minutes, less any crash. `
      + 'Each mode met its own stretch of the drive, so short times compare badly.');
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
    this.#showHolds(frame);
    this.#showLearner(frame);
    this.#showCosts(frame);
    for (const { command, success, message } of frame.replies) {
      // Learn and Reset do what they can, which is no refusal.
      const refusal = success ? '' : `${command} was refused: ${message}`;
      say($('reply'), ['learn', 'reset'].includes(command) ? `${command}: ${message}` : refusal);
      $('reply').className = success ? '' : 'refused';
      this.#repliedAt = performance.now();
    }
    if (performance.now() - this.#repliedAt > 8000) say($('reply'), '');
  }

  drawRoad() {
    const last = this.#rows.at(-1) ?? { values: [] };
    const [n, m] = [this.layout.states.length, this.layout.inputs.length];
    const K = this.#solves.at(-1)?.assist.force ?? [];
    const gap = this.layout.road?.gap.index;
    const aim = this.frame.aim && { at: this.frame.aim.x0[gap], held: K.some((k, i) => k && i % n === gap) };
    this.road?.draw(last, last.values[n], last.values[n + m], aim, this.frame.holds.includes('distance'));
  }

  drawPlots() {
    const now = this.#rows.at(-1)?.t ?? 0;
    const first = this.#rows[0]?.t ?? 0;
    const start = Math.max(first, now - WINDOW);
    for (const [plot, lines] of this.signals) {
      plot.draw(this.#rows, lines, start, Math.max(now, start + WINDOW / 3));
    }
    for (const panel of this.gains) panel.draw(this.#solves, now);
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

  #showHolds({ holds }) {
    for (const [id, [idle, lamps]] of Object.entries(LAMPS)) {
      const lit = lamps[holds.find((hold) => hold in lamps)];
      say($(id), lit ?? (id === 'envelope' && !this.layout.envelope ? 'No envelope' : idle));
      $(id).classList.toggle('lit', Boolean(lit));
    }
  }

  #showLearner({ learner, aim }) {
    const { waiting_for: waiting, estimator, seconds_used: used, warnings, benefit } = learner;
    say($('waiting'), waiting ? `Waiting for ${waiting}` : 'Both gains are accepted.');
    say($('evidence'), estimator && `The ${estimator} estimator, on ${number(used)} s of data.`);
    say($('aim'), aim?.words ?? '');
    const list = $('warnings');
    while (list.children.length > warnings.length) list.lastChild.remove();
    warnings.forEach((warning, i) => say(list.children[i] ?? add(list, 'li'), warning));
    say($('prediction'), benefit === null ? 'No prediction yet.' : `Prediction: the latest assist would ${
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
