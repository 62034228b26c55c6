// The keyboard, the on-screen pedals and a gamepad, as a travel from -1 to 1 for each input.

import { add } from './draw.js';

const KEYS = {
  ArrowUp: [0, 1], KeyW: [0, 1], ArrowDown: [0, -1], KeyS: [0, -1],
  ArrowLeft: [1, 1], KeyA: [1, 1], ArrowRight: [1, -1], KeyD: [1, -1],
};
const ARROWS = [['↓', '↑'], ['→', '←']];
const STICKS = [1, 0, 3, 2];
const [BRAKE, THROTTLE] = [6, 7];
const DEAD_ZONE = 0.1;

const pastDeadZone = (value = 0) =>
  Math.sign(value) * Math.max(0, Math.abs(value) - DEAD_ZONE) / (1 - DEAD_ZONE);

export class Controls {
  #held = new Map();  // From a key or a pointer to [input, sign].
  #pedals = [];
  #rested = new Set();
  #barred = false;

  /** `changed(claim)` is called at each press and release. Only a fresh press claims the seat. */
  constructor(layout, pedals, changed) {
    this.count = layout.inputs.length;
    this.brakes = layout.brakes;
    const press = (event, source, action) => {
      event.preventDefault();
      if (performance.now() - event.timeStamp > 1000 * layout.timeout) return;
      this.#held.set(source, action);
      this.#barred = false;
      changed(true);
    };
    const release = (source) => this.#held.delete(source) && changed(false);

    addEventListener('keydown', (event) => {
      // A key that goes up while Meta is down sends no keyup on macOS.
      if (event.ctrlKey || event.metaKey || event.altKey) [...this.#held.keys()].forEach(release);
      else if (KEYS[event.code]?.[0] < this.count) {
        event.preventDefault();
        // The repeats of a key that was let go for a stop are no new press.
        if (!(event.repeat && this.#barred)) press(event, event.code, KEYS[event.code]);
      }
    });
    addEventListener('keyup', (event) => release(event.code));
    for (const kind of ['pointerup', 'pointercancel']) {
      addEventListener(kind, (event) => release(event.pointerId));
    }
    layout.inputs.forEach((name, input) => [-1, 1].forEach((sign, side) => {
      const words = layout.road && !input ? ['Brake', 'Accelerate'][side] : `${name} ${'−+'[side]}`;
      const button = add(pedals, 'button', `${ARROWS[input]?.[side] ?? ''} ${words}`);
      button.onpointerdown = (event) => event.button || press(event, event.pointerId, [input, sign]);
      button.oncontextmenu = (event) => event.preventDefault();
      this.#pedals.push({ button, input, sign });
    }));
  }

  /** Forget what is held, since its release may have gone unseen. */
  letGo() {
    this.#held.clear();
    this.#rested.clear();
  }

  /** Let go, and wait for a fresh press. */
  handsOff() {
    this.letGo();
    this.#barred = true;
  }

  /** Return {travel, padMoved}. Of two opposite presses, the negative one wins. */
  read() {
    const pad = this.#gamepad();
    const travel = pad.map((analogue, input) => {
      const signs = [...this.#held.values()].filter(([i]) => i === input).map(([, sign]) => sign);
      const lowest = Math.min(analogue, ...signs);
      return lowest < 0 ? lowest : Math.max(analogue, ...signs);
    });
    for (const { button, input, sign } of this.#pedals) {
      button.ariaPressed = travel[input] * sign > 0;
    }
    return { travel, padMoved: pad.some(Boolean) };
  }

  /**
   * A gamepad counts once it has been seen at rest, so an axis that idles at 1 moves nothing.
   * The brake of a car, on a pad whose layout the browser knows, always counts.
   */
  #gamepad() {
    const idle = Array(this.count).fill(0);
    const pad = [...(navigator.getGamepads?.() ?? [])].find((found) => found?.connected);
    if (!pad) return idle;
    const standard = pad.mapping === 'standard';
    const sticks = standard ? STICKS : STICKS.slice(0, 2);
    const travel = idle.map((_, input) => -pastDeadZone(pad.axes[sticks[input]]));
    if (standard) {
      const [brake, throttle] = [BRAKE, THROTTLE].map((i) => pastDeadZone(pad.buttons[i]?.value));
      travel[0] = -brake || (travel[0] < 0 ? travel[0] : throttle || travel[0]);
    }
    if (!travel.some(Boolean)) this.#rested.add(pad.id);
    if (this.#rested.has(pad.id)) return travel;
    return standard && this.brakes ? idle.with(0, Math.min(travel[0], 0)) : idle;
  }
}
