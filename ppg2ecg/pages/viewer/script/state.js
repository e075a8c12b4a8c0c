// Where the reader is, what they have corrected, and the beats and marks that follow from it.
import { at, duration } from "./clock.js";
import { isBeat, lineOf, written } from "./csv.js";
import { data, foundBeats, foundMarks, placeOf } from "./data.js";

const NEAREST = 0.15;
export const TOUCHING = 0.002;
export const BRIEF = ["pause", "run", "premature"];

export const state = {
  strip: [data.start, data.end],
  trend: [data.start, data.end],
  cursor: data.start,
  span: null,
  chosen: null, // the id of a mark
  rows: data.applied,
  saved: written(data.applied),
  pending: false, // whether the rows differ from those that the report was made with
  beats: [],
  marks: [],
};

export const chosenMark = () => state.marks.find((mark) => mark.id === state.chosen);
export const isUnsaved = () => written(state.rows) !== state.saved;
export const isSure = (mark) => mark.standing === "sure";
export const isEvent = (mark) => data.events.includes(mark.kind);

/** The place of the beat that a row at this time means, or -1. */
export function beatAt(time, reach = NEAREST) {
  const next = placeOf(state.beats, time);
  const apart = (k) => Math.abs((state.beats[k]?.time ?? Infinity) - time);
  const k = apart(next - 1) <= apart(next) ? next - 1 : next;
  return apart(k) <= reach ? k : -1;
}

export function means(row, mark) {
  const margin = Math.min(TOUCHING, (row.end - row.start) / 2);
  return mark.kind === row.kind && mark.start <= row.end - margin && mark.end >= row.start + margin;
}

function revise(which, standing, words) {
  const revised = (mark) => ({ ...mark, standing, confidence: +(standing === "sure"), words });
  state.marks = state.marks.map((mark) => which(mark) ? revised(mark) : mark);
}

function addMark(kind, start, end, reason) {
  if (end < data.start || start > data.end) return;
  const text = `${data.kinds[kind][0]} at ${at(start)}, for ${duration(end - start)}: ${reason}`;
  const mark = { kind, start, end, text, reason };
  state.marks.push({ ...mark, id: `${kind} ${start} ${end}`, confidence: 1, standing: "sure" });
}

function applyToBeat(row) {
  const { beats } = state, k = beatAt(row.start), label = row.kind || "normal";
  const next = placeOf(beats, row.start),
    rise = (beats[k] ?? beats[next] ?? beats.at(-1))?.rise ?? 0;
  const time = (beats[k]?.time ?? row.start) - rise;
  if (k < 0 && row.action === "add_beat" && row.start >= data.start && row.start <= data.end) {
    beats.splice(next, 0, { time: row.start, rise, label, edited: true });
  } else if (k >= 0 && row.action === "remove_beat") {
    if (beats.splice(k, 1)[0].broken && beats[k]) beats[k] = { ...beats[k], broken: 1 };
  } else if (k >= 0) beats[k] = { ...beats[k], label, edited: true };
  else return;
  if (data.summary) followBeat(time, row.action === "remove_beat" ? "unsure" : label);
}

/** A premature event goes with its beat's label, and a beat can leave a pause too short. */
function followBeat(time, label) {
  const holds = (mark, kind) =>
    mark.kind === kind && mark.start + 0.05 < time && time < mark.end - 0.05;
  const split = (mark) => Math.max(time - mark.start, mark.end - time) < data.summary.pause;
  state.marks = state.marks.filter((mark) =>
    !holds(mark, "premature") && !(label !== "unsure" && holds(mark, "pause") && split(mark))
  );
  if (label === "premature") addMark(label, time - 0.1, time + 0.2, "labelled by you");
}

function applyArtifact({ start, end }) {
  for (let k = placeOf(state.beats, start); state.beats[k]?.time <= end; k++) {
    state.beats[k] = { ...state.beats[k], label: "unsure" };
  }
  const covered = (mark) =>
    BRIEF.includes(mark.kind)
      ? mark.start < end && mark.end > start
      : mark.start >= start && mark.end <= end;
  const lost = (mark) => isEvent(mark) && mark.kind !== "noise" && covered(mark);
  revise(lost, "rejected", "In your artifact");
  addMark("noise", start, end, "marked as an artifact");
}

function apply(row) {
  const meant = (mark) => means(row, mark) && mark.standing !== "rejected";
  if (isBeat(row)) applyToBeat(row);
  else if (row.kind === "noise" && /^(accept|reject)/.test(row.action)) return;
  else if (row.action === "accept_event") revise(meant, "sure", "Accepted");
  else if (row.action === "reject_event") revise(meant, "rejected", "Rejected");
  else if (row.action === "artifact" || row.kind === "noise") applyArtifact(row);
  else {
    state.marks = state.marks.filter((mark) => !meant(mark));
    addMark(row.kind, row.start, row.end, "added by you");
  }
}

/** What the report was made with is already in its beats and marks, so only the rest is applied. */
export function setRows(rows) {
  const applied = data.applied.map(lineOf);
  Object.assign(state, { rows, beats: [...foundBeats], marks: [...foundMarks] });
  state.pending = written(rows) !== written(data.applied);
  for (const row of rows) {
    const place = applied.indexOf(lineOf(row));
    if (place >= 0) applied.splice(place, 1);
    else if (row.signal === data.signal || row.action.endsWith("_event")) apply(row);
  }
  state.marks.sort((a, b) => a.start - b.start);
}
