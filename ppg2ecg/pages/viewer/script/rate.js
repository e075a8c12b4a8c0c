// The rate of the corrected beats, as rhythm/summary.py defines it.
import { data } from "./data.js";
import { isSure, state, TOUCHING } from "./state.js";

let known = { beats: null };

/** The readable intervals as { time, length, bpm }. `bpm` is their running mean, or NaN. */
export function intervals() {
  if (known.beats === state.beats) return known.intervals;
  const unread = state.marks.filter((m) => ["noise", "pause"].includes(m.kind) && isSure(m));
  let next = 0, reached = -Infinity;
  const all = state.beats.map((beat, k) => {
    const last = state.beats[k - 1], time = beat.time - beat.rise;
    const length = last ? time - (last.time - last.rise) : Infinity;
    while (unread[next]?.start < time - TOUCHING) reached = Math.max(reached, unread[next++].end);
    const good = length <= data.longest && beat.label !== "unsure" && last.label !== "unsure";
    const read = good && !beat.broken && reached < time - length + TOUCHING;
    return { time, length: read ? length : NaN, bpm: NaN };
  });
  const half = data.averaged / 2;
  for (let k = half - 1; k + half < all.length; k++) {
    let sum = 0;
    for (let i = k - half + 1; i <= k + half; i++) sum += all[i].length;
    all[k].bpm = 60 * data.averaged / sum;
  }
  known = { beats: state.beats, intervals: all.filter((interval) => interval.length > 0) };
  return known.intervals;
}

/** The interval of the highest rate, or with a sign of -1 the lowest, past a limit. */
export function extreme(some, sign, limit = -sign * Infinity) {
  let best = { bpm: limit };
  for (const interval of some) if (sign * interval.bpm > sign * best.bpm) best = interval;
  return best.time === undefined ? null : best;
}
