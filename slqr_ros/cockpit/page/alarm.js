// The alert, as a banner, a repeated beep and a gamepad's rumble.

import { say } from './draw.js';

const [BEEP, PAUSE] = [180, 420];  // Milliseconds.
const PITCH = 880;  // Hertz.

export class Alarm {
  #audio = null;
  #beepedAt = -Infinity;

  constructor(banner) {
    this.banner = banner;
    // A browser plays sound only once the person has clicked or typed on the page.
    for (const kind of ['keydown', 'pointerdown', 'pointerup']) {
      addEventListener(kind, () => this.#wake());
    }
  }

  /** Call it with each frame's alert, or ''. Frames also come to a hidden page, unlike timers. */
  show(alert) {
    if (alert && !this.#audio) this.#wake();
    const silent = this.#audio?.state !== 'running' && !navigator.userActivation?.hasBeenActive;
    say(this.banner, alert && `Drive now: ${alert}.${silent ? ' Click the page for sound.' : ''}`);
    if (!alert || performance.now() - this.#beepedAt < BEEP + PAUSE) return;
    this.#beepedAt = performance.now();
    this.#beep();
    for (const pad of navigator.getGamepads?.() ?? []) {
      pad?.vibrationActuator?.playEffect('dual-rumble', { duration: BEEP, strongMagnitude: 1 })
        .catch(() => {});  // A hidden page may not shake it.
    }
  }

  #wake() {
    this.#audio ??= new AudioContext();
    this.#audio.resume();
  }

  #beep() {
    const audio = this.#audio;
    if (audio.state !== 'running') return;  // Its clock stands, so the beeps would pile up.
    const tone = new OscillatorNode(audio, { frequency: PITCH, type: 'square' });
    tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + BEEP / 1000);
  }
}
