// The reader's corrections: making, undoing, saving and loading them.
import { rowsOf, written } from "./csv.js";
import { data, document, part } from "./data.js";
import { beatAt, chosenMark, isEvent, isUnsaved, means, setRows, state } from "./state.js";

const past = [], future = [];
const rounded = (time) => Number(Math.max(time, 0).toFixed(3));

export const fileName = `${data.name.replace(/[^\w-]+/g, "_") || "record"}-corrections.csv`;

export function say(text) {
  part("said").textContent = text;
}

export function change(rows) {
  past.push(state.rows);
  future.length = 0;
  setRows(rows);
}

function travel(from, to, verb) {
  if (!from.length) return say(`There is nothing to ${verb}.`);
  to.push(state.rows);
  setRows(from.pop());
}

export const undo = () => travel(past, future, "undo");
export const redo = () => travel(future, past, "redo");

function add(action, start, end, kind = "", rows = state.rows) {
  const signal = action.endsWith("_event") ? "ppg" : data.signal;
  change([...rows, { action, start: rounded(start), end: rounded(end), kind, signal, note: "" }]);
}

/** A verdict on the chosen event takes the place of an earlier one. */
export function judge(action) {
  const mark = chosenMark();
  if (!mark || !isEvent(mark) || mark.end < state.strip[0] || mark.start > state.strip[1]) {
    return say("Choose an event first, with Next or by a click on it.");
  }
  if (mark.kind === "noise") return say("Noise takes no verdict. Add or label the beats in it.");
  const earlier = (row) =>
    /^(accept|reject)/.test(row.action) && means(row, mark) &&
    !state.marks.some((other) => other !== mark && means(row, other));
  add(action, mark.start, mark.end, mark.kind, state.rows.filter((row) => !earlier(row)));
}

export function editBeat(action, label) {
  const beat = state.beats[beatAt(state.cursor)], time = beat?.time ?? state.cursor;
  if (action === "add_beat" && beat) say("There is a beat here. Label it to have it believed.");
  else if (action !== "add_beat" && !beat) say("Put the cursor on a beat first.");
  else add(action, time, time, label);
}

export function editSpan(action, kind) {
  const [start, end] = (state.span ?? [0, 0]).map(rounded).sort((a, b) => a - b);
  if (start === end) return say("Choose a span first: Shift and drag, or From here and To here.");
  add(action, start, end, kind);
  state.span = null;
}

export function save() {
  state.saved = written(state.rows);
  const href = URL.createObjectURL(new Blob([state.saved], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  say(`Saved as ${fileName}, among your downloads.`);
}

export async function load(file) {
  try {
    const rows = rowsOf(await file.text());
    if (isUnsaved() && !confirm("Replace your unsaved corrections with those of the file?")) return;
    change(rows);
    state.saved = written(rows);
    say(`Loaded ${file.name}.`);
  } catch (error) {
    say(`${file.name} was not loaded: ${error.message}.`);
  }
}
