// The guided run's card, and the curtain over the picture that says why time stands.

import { add, clip, say, tone } from './draw.js';

const $ = (id) => document.getElementById(id);
const ORDER = ['practice', 'learning', 'decision', 'trial', 'result'];
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, '0')}`;
const span = (seconds) => (seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);
const percent = (part) => `${Math.round(100 * part)} %`.replace('-', '−');

export class Guide {
  #shown = new Map();

  /** `act(command, event)` sends a command, or with none only takes the controls. */
  constructor(layout, act) {
    Object.assign(this, { layout, act });
    const { practice, learning, block, pairs } = layout.guide;
    this.blocks = 2 * pairs;
    this.whole = practice + learning + this.blocks * (block + 1.5);
    this.steps = [
      [['practice'], `Practise, ${span(practice)}`, 'Get a feel for the task.'],
      ...(learning ? [[['learning'], `Drive while it learns, ${span(learning)}`, 'Drive as you usually would.']] : []),
      [['decision', 'trial'], `Blind trial, ${span(this.blocks * block)}`, 'Each stretch comes twice, once with the assist.'],
    ].map(([stages, title, words]) => {
      const item = add($('steps'), 'li');
      add(item, 'b', title);
      add(item, 'span', words);
      return { item, stages };
    });
  }

  /** `howTo` says how to drive. */
  show(frame, howTo) {
    const refused = frame.task?.stage.name === 'decision' && !frame.findings?.accepted;
    const stage = refused ? 'learning' : frame.task?.stage.name ?? '';
    $('guide').hidden = !(frame.has_guide && frame.task && frame.now);
    for (const { item, stages } of this.steps) {
      item.className = stages.includes(stage) ? 'now' : ORDER.indexOf(stage) > ORDER.indexOf(stages[0]) ? 'done' : '';
    }
    const actions = {
      '': [[`Find out in ${span(this.whole)}`, 'guide/start', true]],
      practice: [['Skip practice', 'guide/learn'], ['Give up', 'guide/end']],
      result: frame.findings ? [] : [['Do not wait', 'guide/end']],
    }[stage] ?? [['Give up, and save', 'guide/end']];
    this.#once('actions', actions, () => this.#buttons($('actions'), actions));
    say($('progress'), this.#progress(frame));
    const curtain = this.#curtain(frame, howTo);
    this.#once('curtain', curtain, () => this.#draw(curtain));
  }

  #progress({ task, now }) {
    const { name, ends, block } = task?.stage ?? {};
    const title = { practice: 'Practice', learning: 'Learning', trial: `Block ${block} of ${this.blocks}` }[name];
    return title ? `${title} · ${clock(Math.max(0, Math.ceil(ends - (now?.t ?? 0) - 1e-6)))}` : '';
  }

  #curtain(frame, howTo) {
    const { task, findings, seat } = frame, stage = task?.stage.name;
    if (!this.layout.drive) return null;
    if (task?.hold === 'mishap') return { brief: true, headline: task.mishap, lines: ['It starts again in a moment.'] };
    if (stage === 'decision' || stage === 'result') {
      if (!findings) return { headline: stage === 'result' ? 'Working out the result…' : 'Working out your assist…' };
      if (stage === 'result') return { ...findings, choices: [['Drive on freely', 'guide/end', true], ['Run it again', 'guide/start']] };
      if (!findings.accepted) {
        return { ...findings, choices: [['Drive some more', 'guide/learn', true], ['Finish, and save', 'guide/end']] };
      }
      const lines = [`Next come ${this.blocks} blocks of ${span(this.layout.guide.block)}. The assist is on in half of them, `
        + 'and the page will not show which. Drive each as well as you can.'];
      return { ...findings, lines, choices: [['Begin the trial', 'guide/trial', true]] };
    }
    if (task?.hold === 'stop') return { headline: 'Stopped', choices: [['Drive on', 'resume', true]] };
    if (seat === 'free' && frame.mode.mode !== 'takeover' && (!task || task.hold === 'driver')) {
      const begun = !task || frame.now?.t > 0;
      const label = !task ? 'Take the controls' : begun ? 'Drive on' : 'Start driving';
      return { headline: task && begun ? 'Paused' : 'It waits for you', lines: [howTo], choices: [[label, '', true]] };
    }
    if (task?.hold !== 'count') return null;
    return { brief: true, headline: { practice: 'Get ready to practise', learning: 'Get ready: now it learns' }[stage] ?? 'Get ready' };
  }

  #draw(curtain) {
    const { brief, headline = '', lines = [], choices = [], saved = '', measured = [], predicted = [] } = curtain ?? {};
    Object.assign($('curtain'), { hidden: !curtain, className: brief ? 'brief' : '' });
    say($('headline'), headline);
    say($('saved'), saved);
    for (const id of ['lines', 'benefits']) $(id).replaceChildren();
    for (const line of lines) add($('lines'), 'p', line);
    this.#buttons($('choices'), choices);
    if (!measured.length) return;
    const rows = [['Measured', measured, measured[0] < 0 ? 'stop' : 'good'], ['Predicted', predicted, 'assist']];
    const ends = [0, ...measured, ...predicted].map((value) => clip(value, 5));
    const [low, high] = [Math.min(...ends) - 0.05, Math.max(...ends) + 0.05];
    const place = (value) => 100 * (clip(value, 5) - low) / (high - low);
    for (const [name, [value, from, to], colour] of rows.filter(([, figures]) => figures.length)) {
      const row = add($('benefits'), 'div', '', 'benefit');
      row.style.setProperty('--tone', tone(colour));
      add(row, 'span', name);
      const scale = add(row, 'div');
      add(scale, 's').style.left = `${place(0)}%`;
      Object.assign(add(scale, 'i').style, { left: `${place(from)}%`, width: `${place(to) - place(from)}%` });
      add(scale, 'u').style.left = `${place(value)}%`;
      add(row, 'b', percent(value));
    }
    add($('benefits'), 'p', 'The fall in the cost of errors and effort. The white line is no change.', 'muted');
  }

  #buttons(parent, choices) {
    parent.replaceChildren();
    for (const [label, command, first] of choices) {
      add(parent, 'button', label, first ? 'first' : '').onclick = (event) => this.act(command, event);
    }
  }

  /** Rebuild a part only when it changes, or a button would vanish under the click. */
  #once(part, content, build) {
    const key = JSON.stringify(content);
    if (this.#shown.get(part) !== key) build();
    this.#shown.set(part, key);
  }
}
