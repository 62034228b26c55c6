// The keys, the pedals, the pointer and a gamepad, as a travel from -1 to 1 for each input.

import { clip } from './draw.js';

const [BRAKE, THROTTLE] = [6, 7];
const DEAD_ZONE = 0.1;
const REACH = 0.42;  // The part of a surface's width from its middle to full travel.

const pastDeadZone = (value = 0) =>
  Math.sign(value) * Math.max(0, Math.abs(value) - DEAD_ZONE) / (1 - DEAD_ZONE);

export class Controls {
  /** Whether the mouse drives with no button down. Only a simulation allows that. */
  hovers = false;
  #held = new Map();  // From a key or a pointer on a pedal to [input, sign].
  #pointers = new Map();  // From a pointer on a surface to its travel for each input.
  #rested = new Set();
  #barred = false;
  #armed = false;
  #readAt = 0;
  #touchedAt = 0;

  /** `changed(claim)` is called at each press and release. Only a fresh press claims the seat. */
  constructor(layout, axes, picture, meters, changed) {
    Object.assign(this, { axes, meters, brakes: layout.brakes, levels: axes.map(() => 0) });
    const fresh = (event) => performance.now() - event.timeStamp <= 1000 * layout.timeout;
    const press = (event, source, action) => {
      event.preventDefault();
      // The repeats of a key that was let go for a stop or a hand-over are no new press.
      if (!fresh(event) || (event.repeat && (this.#barred || this.#held.has(source)))) return;
      this.#ramp();
      this.#held.set(source, action);
      this.#barred = this.#armed = false;
      this.#pointers.delete('mouse');
      changed(true);
    };
    const release = (source) => {
      this.#ramp();
      if (this.#held.delete(source) || this.#pointers.delete(source)) changed(false);
    };

    const keys = new Map(axes.flatMap((axis, input) =>
      axis.keys.flatMap((codes, side) => codes.map((code) => [code, [input, side ? 1 : -1]]))));
    addEventListener('keydown', (event) => {
      // A key that goes up while Meta is down sends no keyup on macOS.
      if (event.ctrlKey || event.metaKey || event.altKey) [...this.#held.keys()].forEach(release);
      else if (keys.has(event.code)) press(event, event.code, keys.get(event.code));
    });
    addEventListener('keyup', (event) => release(event.code));
    for (const kind of ['pointerup', 'pointercancel']) {
      addEventListener(kind, (event) => release(event.pointerId));
    }

    const surface = (element, travelAt) => {
      const point = (event, source) => {
        const box = element.getBoundingClientRect();
        const [x, y] = [(event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height];
        this.#pointers.set(source, travelAt(clip((x - 0.5) / REACH), clip((0.5 - y) / REACH)));
        this.#touchedAt = performance.now();
      };
      element.onpointerdown = (event) => {
        if (event.button || !fresh(event)) return;
        this.arm(event);
        if (event.isTrusted) element.setPointerCapture(event.pointerId);
        point(event, this.#armed && this.hovers ? 'mouse' : event.pointerId);
        changed(true);
      };
      element.onpointermove = (event) => {
        if (this.#pointers.has(event.pointerId)) point(event, event.pointerId);
        else if (this.#armed && this.hovers && event.pointerType === 'mouse') point(event, 'mouse');
      };
      element.onpointerleave = () => this.#pointers.delete('mouse');
      element.oncontextmenu = (event) => event.preventDefault();
    };
    surface(picture, (x, y) => axes.map(({ along, right }) => ({ x: right * x, y })[along] ?? 0));
    meters.forEach(({ track, pedals }, input) => {
      surface(track, (x) => axes.map((axis, i) => (i === input ? axis.right * x : 0)));
      for (const { button, sign } of pedals) {
        button.onpointerdown = (event) => event.button || press(event, event.pointerId, [input, sign]);
        button.onkeydown = (event) =>
          void (['Space', 'Enter'].includes(event.code) && press(event, event.code, [input, sign]));
        button.oncontextmenu = (event) => event.preventDefault();
      }
    });
  }

  /** A person has taken the controls with this click. If it was the mouse's, that drives from now on. */
  arm(event) {
    this.#armed = event?.pointerType === 'mouse';
    this.stir();
  }

  /** Count the hands as on. */
  stir() {
    this.#touchedAt = performance.now();
  }

  /** Seconds for which nothing was held or moved. */
  get idle() {
    return (performance.now() - this.#touchedAt) / 1000;
  }

  /** Forget what is held, since its release may have gone unseen. */
  letGo() {
    for (const kept of [this.#held, this.#pointers, this.#rested]) kept.clear();
    this.levels.fill(0);
  }

  /** Let go, and wait for a fresh press. */
  handsOff() {
    this.letGo();
    [this.#barred, this.#armed] = [true, false];
  }

  /** Return {travel, padMoved}. Of two opposite wishes, the negative one wins, since it may brake. */
  read() {
    this.#ramp();
    const pad = this.#gamepad(), padMoved = pad.some(Boolean);
    const travel = pad.map((analogue, input) => {
      const wishes = [analogue, this.levels[input], ...[...this.#pointers.values()].map((it) => it[input])];
      return Math.min(...wishes) < 0 ? Math.min(...wishes) : Math.max(...wishes);
    });
    const touching = [...this.#pointers.keys()].some((source) => source !== 'mouse');
    if (padMoved || touching || this.#held.size) this.stir();
    this.meters.forEach(({ pedals }, input) => {
      for (const { button, sign } of pedals) button.ariaPressed = this.#pressed(input) === sign;
    });
    return { travel, padMoved };
  }

  #pressed(input) {
    const signs = [...this.#held.values()].filter(([i]) => i === input).map(([, sign]) => sign);
    return signs.length ? Math.min(...signs) : 0;
  }

  /** Move the level of each input's keys towards what is pressed. A brake cuts the throttle at once. */
  #ramp() {
    const seconds = Math.min((performance.now() - this.#readAt) / 1000, 0.2);
    this.#readAt = performance.now();
    this.levels = this.axes.map(({ rise, fall }, input) => {
      const goal = this.#pressed(input);
      const level = this.brakes && !input && goal < 0 ? Math.min(this.levels[0], 0) : this.levels[input];
      const most = seconds / (goal * level < 0 ? Math.min(rise, fall) : goal ? rise : fall);
      return level + clip(goal - level, most);
    });
  }

  /**
   * A gamepad counts once it has been seen at rest, so an axis that idles at 1 moves nothing.
   * The brake of a car, on a pad whose layout the browser knows, always counts.
   */
  #gamepad() {
    const idle = this.axes.map(() => 0);
    const pad = [...(navigator.getGamepads?.() ?? [])].find((found) => found?.connected);
    if (!pad) return idle;
    const standard = pad.mapping === 'standard';
    const travel = this.axes.map(({ stick }) => (standard || stick < 2 ? 0 - pastDeadZone(pad.axes[stick]) : 0));
    if (standard && this.axes[0].stick === 1) {
      const [brake, throttle] = [BRAKE, THROTTLE].map((i) => pastDeadZone(pad.buttons[i]?.value));
      travel[0] = -brake || (travel[0] < 0 ? travel[0] : throttle || travel[0]);
    }
    if (!travel.some(Boolean)) this.#rested.add(pad.id);
    if (this.#rested.has(pad.id)) return travel;
    return standard && this.brakes ? idle.with(0, Math.min(travel[0], 0)) : idle;
  }
}
