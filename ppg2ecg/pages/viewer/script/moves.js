// Moving the strip, the trend and the cursor.
import { data, part, placeOf } from "./data.js";
import { chosenMark, state } from "./state.js";
import { filtered } from "./trend.js";

const LENGTHS = { strip: [2, 300], trend: [30, Infinity] };
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

export const lengthOf = (view) => state[view][1] - state[view][0];
export const inStrip = (time) => time >= state.strip[0] && time <= state.strip[1];

/** The seconds that the strip shows unless an event needs more. */
let usualLength = globalThis.innerWidth < 600 ? 8 : 12;

/** Shows "strip" or "trend" round a time, within the record. The trend follows the strip. */
export function show(view, middle, length = lengthOf(view)) {
  length = Math.min(clamp(length, ...LENGTHS[view]), data.end - data.start);
  const from = clamp(middle - length / 2, data.start, data.end - length);
  state[view] = [from, from + length];
  if (view !== "strip") return;
  if (from < state.trend[0] || from + length > state.trend[1]) show("trend", middle);
  if (!inStrip(state.cursor)) state.cursor = from + length / 2;
}

export const pan = (view, by) => show(view, state[view][0] + lengthOf(view) / 2 + by);

export function zoom(view, factor, about) {
  const length = clamp(lengthOf(view) * factor, ...LENGTHS[view]);
  const middle = state[view][0] + lengthOf(view) / 2;
  show(view, about + (middle - about) * length / lengthOf(view), length);
  if (view === "strip") usualLength = length;
}

export function setCursor(time) {
  state.cursor = clamp(time, data.start, data.end);
  if (!inStrip(state.cursor)) show("strip", time);
}

export function goTo(time) {
  show("strip", time, usualLength);
  setCursor(time);
  state.chosen = null;
}

const isBrief = (mark) => mark.end - mark.start + 4 <= 3 * usualLength;
const focusOf = (mark) =>
  clamp(isBrief(mark) ? (mark.start + mark.end) / 2 : mark.start + 2, data.start, data.end);

/** Shows a mark whole if it is brief enough, and otherwise its beginning. */
export function choose(mark) {
  show("strip", focusOf(mark), Math.max(isBrief(mark) * (mark.end - mark.start + 4), usualLength));
  setCursor(focusOf(mark));
  state.chosen = mark.id;
}

/** To the next mark, or with -1 the last: from the chosen one if it is still in view. */
export function stepMark(way) {
  const chosen = chosenMark(), passing = new Set(filtered(true));
  const here = chosen && inStrip(focusOf(chosen));
  const place = state.marks.indexOf(chosen);
  const lies = (mark, k) => way * (here ? k - place : mark.start - state.cursor) > 0;
  const found = state.marks.filter((mark, k) => passing.has(mark) && lies(mark, k));
  if (found.length) choose(found.at(way > 0 ? 0 : -1));
  else part("said").textContent = `There is no ${way > 0 ? "later" : "earlier"} one.`;
}

export function stepBeat(way) {
  const beat = state.beats[placeOf(state.beats, state.cursor + way * 1e-3) - (way < 0)];
  if (beat) setCursor(beat.time);
}
