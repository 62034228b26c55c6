// Which keys, stick and side of the picture move each input, as a person would expect of the task.

const UPRIGHT = { keys: [['ArrowDown', 'KeyS'], ['ArrowUp', 'KeyW']], arrows: '↓↑', stick: 1, along: 'y', right: 1 };
const SIDEWAYS = { keys: [['ArrowRight', 'KeyD'], ['ArrowLeft', 'KeyA']], arrows: '→←', stick: 0, along: 'x', right: -1 };
const SPARE = { keys: [[], []], arrows: ['', ''], right: 1 };

// Seconds that a key takes to reach full travel, and to come back from it. A slow return lets taps hold a level.
const RAMPS = { following: [0.4, 0.2], lane: [1.0, 1.5], balance: [0.6, 1.0] };

/**
 * Return one axis for each input. Its lists are for the negative side and the positive one.
 * `along` is the way in which the pointer moves it on the picture, and `right` its sign to the right.
 */
export function axesOf({ inputs, scene }) {
  const kind = scene?.kind, alone = inputs.length === 1;
  const [rise, fall] = RAMPS[kind] ?? RAMPS.following;
  const places = [UPRIGHT, SIDEWAYS, { ...SPARE, stick: 3 }, { ...SPARE, stick: 2 }];
  if (alone && kind === 'following') places[0] = { ...UPRIGHT, along: 'x' };
  else if (alone && kind) places[0] = SIDEWAYS;
  return inputs.map((name, i) => {
    const place = places[i] ?? SPARE;
    let words = [`${name} −`, `${name} +`];
    if (kind === 'following' && !i) words = ['Brake', 'Accelerate'];
    else if (kind && place === SIDEWAYS) words = ['Right', 'Left'];
    else if (kind === 'balance' && !i) words = ['Back', 'Forward'];
    return { ...place, words, rise, fall };
  });
}

/** How to drive, in a sentence or two. */
export function howTo(axes, hovers) {
  const [{ along, words, right }] = axes;
  const touch = matchMedia('(pointer: coarse)').matches;
  const act = touch ? 'Slide a finger on the picture or the bar below it'
    : hovers ? 'Move the mouse over the picture' : 'Drag the mouse on the picture';
  const sides = along === 'x' && right > 0 ? `: left to ${words[0]}, right to ${words[1]}`.toLowerCase() : '';
  const keys = axes.flatMap((axis) => [...axis.arrows].reverse()).join(' ').trim();
  return `${act}${sides}. The further from the middle, the stronger.${touch ? '' : ` The keys ${keys} and a gamepad work too.`}`;
}
