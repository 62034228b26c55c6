// Everything that the page shows, from the server's frames.

import { Balance } from './balance.js';
import { add, blank, number, say, tone } from './draw.js';
import { Following } from './following.js';
import { GainPanel } from './gains.js';
import { Lane } from './lane.js';
import { Meter } from './meter.js';
import { PALETTE, Plot } from './plot.js';
import * as words from './words.js';

const WINDOW = 30;  // Seconds of signals.
const PICTURES = { following: Following, lane: Lane, balance: Balance };
const LAMPS = {
  way: { yielding: 'The assist gives way, since the driver pushes against it.', returning: 'The assist is coming back.' },
  envelope: { distance: 'The envelope keeps the distance.', speed: 'The envelope holds the top speed.' },
};
const $ = (id) => document.getElementById(id);

export class View {
  #rows = [];
  #solves = [];
  #origin = null;
  #repliedAt = 0;

  constructor(layout, axes) {
    this.layout = layout;
    const { states, inputs, units, scene } = layout;
    const [n, m] = [states.length, inputs.length];
    const column = (name, colour, i, unit) => ({ name, colour, unit, value: (row) => row.values[i] });
    const lines = states.map((name, i) => column(name, PALETTE[i % PALETTE.length], i, units[i]));
    const scheduled = lines.splice(layout.schedule ?? n, 1);  // It would flatten the others.
    this.signals = [
      [new Plot($('signals'), 'States'), lines],
      ...scheduled.map((line) => [new Plot($('signals'), 'Schedule'), [line]]),
      ...inputs.map((name, i) => [new Plot($('signals'), `Input: ${name}${units[n + i] && ` (${units[n + i]})`}`), [
        column('u_h, the driver', tone('manual'), n + i),
        column('u_a, the autonomy', tone('assist'), n + m + i)]]),
    ];
    this.gains = ['assist', 'takeover'].map((policy) => new GainPanel($('gains'), policy, layout));
    this.meters = axes.map((axis, input) => new Meter($('meters'), layout, axis, input));
    this.picture = scene && new PICTURES[scene.kind](layout);
    this.parts = [['errors', 'warning'], [layout.drive ? 'your effort' : 'driver', 'manual'], ['assist', 'assist']]
      .map(([name, colour]) => {
        const [bar, key] = [add($('parts'), 'i'), add($('keys'), 'span', name)];
        for (const element of [bar, key]) element.style.setProperty('--tone', tone(colour));
        return bar;
      });
    document.title = [layout.title, 'Shared control cockpit'].filter(Boolean).join(' · ');
    say($('title'), layout.title || 'Cockpit');
    say($('task'), layout.drive ? scene?.task ?? '' : `You are watching.${scene ? ` The driver's task: “${scene.task}”` : ''}`);
    $('picture').ariaLabel = scene?.task ?? '';
    $('picture').hidden = !scene && !layout.drive;
    $('stage').classList.toggle('bare', $('picture').hidden);
    $('details').open = !layout.drive || !scene;
    Object.assign(document.querySelector('main'), { hidden: false, className: layout.drive ? 'drives' : '' });
  }

  /** Take in a frame, and show its words. */
  take(frame) {
    this.#rows = this.#extended(this.#rows, frame.rows, this.layout.kept.rows);
    const restarted = frame.task?.restarted;  // What came before would flatten the plots.
    if (this.#rows[0]?.t < restarted) this.#rows = this.#rows.filter((row) => row.t >= restarted);
    this.frame = frame;
    this.#solves = this.#extended(this.#solves, frame.solves, this.layout.kept.solves);
    this.#showMode(frame);
    this.#showAssist(frame);
    this.#showLearner(frame);
    for (const { command, success, message } of frame.replies) {
      // Learn does what it can, which is no refusal.
      const text = command === 'learn' ? `Learner: ${message}` : success ? '' : `Refused: ${message}`;
      Object.assign($('reply'), { textContent: text, className: success ? '' : 'refused' });
      this.#repliedAt = performance.now();
    }
    if (performance.now() - this.#repliedAt > 8000) say($('reply'), '');
  }

  /** `travel` is this page's own, if it drives. It is shown even while time stands. */
  drawPicture(travel) {
    const { frame, layout } = this, { mode } = frame.mode;
    const [n, m] = [layout.states.length, layout.inputs.length];
    const values = frame.task?.hold ? [] : this.#rows.at(-1)?.values ?? [];
    const [applied, u_a] = [n, n + m].map((first) => layout.inputs.map((_, i) => values[first + i] ?? 0));
    const u_h = applied.map((u, i) => (travel ? travel[i] * layout.travel[Number(travel[i] < 0)][i] : u));
    this.meters.forEach((meter, i) => meter.draw(u_h[i], u_a[i], mode));
    const K = this.#solves.at(-1)?.assist.force ?? [];
    const aim = frame.assist?.x0.map((at, state) => ({ at, held: K.some((k, i) => k && i % n === state) }));
    const { t = 0, x = [] } = frame.now ?? {};
    const sight = { t, x, u_h, u_a, mode, aim, road: frame.road, guarded: frame.holds.includes('distance') };
    this.picture?.draw(blank($('picture')), sight);
  }

  drawPlots() {
    if (!$('details').open || $('details').hidden) return;
    const now = this.#rows.at(-1)?.t ?? 0;
    const start = Math.max(this.#rows[0]?.t ?? 0, now - WINDOW);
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
    return kept.length > most ? kept.slice(-most) : kept;
  }

  #showMode(frame) {
    const { layout } = this, { mode, reason } = frame.mode, guided = Boolean(frame.task?.stage.name);
    const [who, colour] = words.whoDrives(frame, layout);
    say($('who'), who);
    $('seat').style.setProperty('--tone', tone(colour || 'muted'));
    say($('mode'), mode || 'waiting');
    say($('reason'), reason);
    say($('hint'), words.hint(frame, layout));
    const back = words.unattended(frame) && frame.task?.hold !== 'driver';
    say($('hand'), back ? `${layout.drive ? 'Take' : 'Give'} back` : 'Hand over');
    $('hand').className = back ? 'first' : '';
    $('hand').dataset.command = back ? 'resume' : 'takeover';
    $('hand').hidden = !back && !layout.takeover;
    for (const button of $('modes').children) {
      button.ariaPressed = Boolean(colour) && button.dataset.command === mode;
    }
    const hidden = { explore: frame.assist, assist: !frame.assist, reset: !frame.task };
    for (const [name, is] of Object.entries(hidden)) document.querySelector(`[data-command=${name}]`).hidden = Boolean(is);
    for (const id of ['modes', 'details', 'assist']) $(id).hidden = guided;
    $('tasks').style.visibility = guided ? 'hidden' : '';
  }

  #showAssist(frame) {
    const [range, outside] = words.range(frame, this.layout);
    say($('standing'), words.standing(frame));
    say($('reliance'), frame.assist?.reliance ?? '');
    say($('range'), range);
    $('range').classList.toggle('lit', outside);
    if (outside && !$('hint').textContent && !frame.task?.hold) say($('hint'), range);
    for (const [id, lamps] of Object.entries(LAMPS)) {
      const lit = lamps[frame.holds.find((hold) => hold in lamps)];
      say($(id), lit ?? '');
      $(id).classList.toggle('lit', Boolean(lit));
    }
    const total = frame.cost.reduce((sum, part) => sum + part, 0);
    $('cost').hidden = !frame.cost.length;
    say($('total'), number(total, 2));
    this.parts.forEach((bar, i) => { bar.style.width = `${100 * (frame.cost[i] / total || 0)}%`; });
  }

  #showLearner({ learner, assist }) {
    const { waiting_for: waiting, estimator, seconds_used: used, warnings } = learner;
    say($('waiting'), waiting ? `Waiting for ${waiting}` : 'Both gains are accepted.');
    say($('evidence'), estimator && `The ${estimator} estimator, on ${number(used)} s of data.`);
    say($('aim'), assist?.aim ?? '');
    const list = $('warnings');
    while (list.children.length > warnings.length) list.lastChild.remove();
    warnings.forEach((warning, i) => say(list.children[i] ?? add(list, 'li'), warning));
  }
}
