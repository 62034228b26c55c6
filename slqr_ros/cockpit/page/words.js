// Who is driving, and what to press next, from one frame.

const UNATTENDED = ['takeover', 'stop'];

/** Whether no person drives, and one would have to take the controls back. */
export const unattended = (frame) => UNATTENDED.includes(frame.mode.mode);

/** Return the words, and the mode whose colour they have. */
export function whoDrives(frame, layout) {
  const { mode: { mode, reason, shadow }, task, seat } = frame;
  if (task?.hold === 'driver' || task?.hold === 'guide') return ['Paused: nobody is driving', ''];
  if (mode === 'takeover') return ['The autonomy is driving', mode];
  if (mode === 'stop') return ['Stop: nobody is driving', mode];
  const absent = reason.includes('waiting for the operator') || (layout.drive && seat === 'free');
  if (!mode || absent) return ['Nobody is driving', ''];
  const other = frame.simulated_driver ? 'A simulated driver is' : 'The operator is';
  const who = { yours: 'You are', taken: 'Another page is' }[seat] ?? other;
  const how = { manual: ' alone', explore: ' while it learns', assist: ' with the assist' }[mode] ?? '';
  return [`${who} driving${shadow ? ', in shadow mode' : how}`, mode];
}

/** Return what the person may want to do next, or ''. */
export function hint(frame, layout) {
  const { mode: { mode, reason, shadow }, task, assist } = frame;
  if (task?.stage.name || task?.hold === 'driver' || shadow) return '';
  if (frame.mishap && !task?.hold) return `${frame.mishap}${task ? ' Press Restart.' : ''}`;
  if (frame.seat === 'taken') return 'This page watches. It can only stop the drive.';
  if (unattended(frame)) {
    const why = mode === 'takeover' && reason.includes('operator is absent') ? 'It took over when the driver let go. ' : '';
    return `${why}Press ${layout.drive ? 'Take back' : 'Give back'} to end the ${mode}.`;
  }
  if (assist && mode !== 'assist') return 'An assist is ready. Press Assist to use it.';
  return mode === 'manual' && !reason.includes('waiting') ? 'Press Learn to let it nudge, and so learn sooner.' : '';
}

/** Return the state of the assist, or of the learning of one. */
export function standing({ assist, learner }) {
  if (assist) return assist.prediction;
  const seen = learner.seconds_used ? ` It has ${Math.round(learner.seconds_used)} s to go on.` : '';
  return `There is none yet. The learner offers one when the drive shows that it is safe and helps.${seen}`;
}

/** Return the words for the range that was learned, and whether the state is outside it. */
export function range({ assist, now }, { schedule, states, units }) {
  const [low, high] = assist?.range ?? [], value = now?.x[schedule];
  if (!Number.isFinite(low + value)) return ['', false];
  const learned = `${low.toPrecision(3)} to ${high.toPrecision(3)} ${units[schedule]}`.trim();
  if (low <= value && value <= high) return [`The ${states[schedule]} is within the learned ${learned}.`, false];
  return [`The ${states[schedule]} is ${value < low ? 'below' : 'above'} the learned ${learned}, so the assist fades out.`, true];
}
