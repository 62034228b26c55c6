// A scripted driver for the cockpit's page, who is late and imprecise and uses only the mouse.
// They see the state and the road that the page is sent, and act in the simulation's time.

(({ gain, delay, remnant, seed }) => {
  const REMNANT_TIME = 0.3;  // Seconds.
  const [LOOK_AHEAD, ANTICIPATION, PREVIEW] = [1.8, 0.85, 0.5];  // Seconds, a share and seconds.
  let layout, state = seed + 1, noise = 0, wishes = [];

  const uniform = () => (state = state * 48271 % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

  /** In a lane they steer for a point ahead, as the simulated driver does. */
  function wish({ now: { x }, road }) {
    if (gain.length) return gain.reduce((sum, k, i) => sum + k * x[i], 0);
    const [offset, heading, , , speed] = x, distance = LOOK_AHEAD * speed;
    const bend = road[Math.round(PREVIEW * speed / layout.spacing)] ?? 0;
    return (2.8 + 0.0025 * speed ** 2) * (ANTICIPATION * bend - 2 * (offset + distance * heading) / distance ** 2);
  }

  function drive(frame) {
    const { t } = frame.now, last = wishes.at(-1)?.t ?? t;
    if (t > last) {
      const kept = Math.exp((last - t) / REMNANT_TIME);
      noise = kept * noise + Math.sqrt(1 - kept ** 2) * remnant * normal();
    }
    if (frame.task.hold) wishes = [];  // They have had time to look.
    wishes.push({ t, u: wish(frame) });
    while (wishes[1]?.t <= t - delay + 1e-6) wishes.shift();
    const u = wishes[0].u + noise, right = layout.scene.kind === 'following' ? 1 : -1;
    const picture = document.getElementById('picture'), box = picture.getBoundingClientRect();
    const clientX = Math.round(box.x + box.width * (0.5 + 0.42 * right * u / layout.travel[Number(u < 0)][0]));
    picture.dispatchEvent(new PointerEvent('pointermove', { pointerType: 'mouse', clientX, clientY: box.y }));
  }

  // Nobody looks at the picture, and painting it would take most of the time.
  window.requestAnimationFrame = (paint) => setTimeout(() => paint(performance.now()), 500);
  window.WebSocket = class extends WebSocket {
    constructor(address) {
      super(address);
      this.addEventListener('message', ({ data }) => {  // Before the page answers the frame.
        const message = JSON.parse(data);
        layout ??= message.layout;
        if (message.frame?.now && message.frame.task) drive(message.frame);
      });
    }
  };
})
