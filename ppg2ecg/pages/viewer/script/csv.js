// The file of corrections, to and from rows of { action, start, end, kind, signal, note }.
import { data } from "./data.js";

const LABELS = ["normal", "premature", "unsure"];
const KINDS_OF = {
  artifact: null,
  add_beat: ["", ...LABELS],
  remove_beat: null,
  label_beat: LABELS,
  accept_event: data.events,
  reject_event: data.events,
  add_event: data.events,
};

export const isBeat = (row) => row.action.endsWith("_beat");

const inFile = (time) => Math.max(time - data.origin, 0).toFixed(3);

export function lineOf(row) {
  const note = /[",\r\n]/.test(row.note) ? `"${row.note.replaceAll('"', '""')}"` : row.note;
  const end = isBeat(row) || row.end === row.start ? "" : inFile(row.end);
  return [row.action, inFile(row.start), end, row.kind, row.signal, note, 1].join();
}

export const written = (rows) =>
  ["action,start_s,end_s,kind,signal,note,version", ...rows.map(lineOf), ""].join("\n");

/** The lines that are not empty, each with its number and its cells. */
function linesOf(text) {
  const comma = /[,;\t]/.exec(text)?.[0] ?? ",";
  const cell = new RegExp(`(?: *"((?:[^"]|"")*)" *|([^${comma}\\n]*))(${comma}|\\n|$)`, "g");
  const lines = [{ number: 1, cells: [] }];
  let number = 1;
  for (const [all, quoted, plain, end] of text.replace(/\r\n?/g, "\n").matchAll(cell)) {
    lines.at(-1).cells.push((quoted?.replaceAll('""', '"') ?? plain).trim());
    number += all.split("\n").length - 1;
    if (end === "\n") lines.push({ number, cells: [] });
  }
  return lines.filter(({ cells }) => cells.some(Boolean));
}

function rowOf(cell) {
  const word = (name) => cell(name).toLowerCase().replace(/[\s-]+/g, "_");
  const number = (name) => cell(name) ? Number(cell(name).replace(",", ".")) : NaN;
  const action = word("action").replace("artefact", "artifact"), start = number("start_s");
  const row = { action, start, end: number("end_s"), kind: word("kind"), note: cell("note") };
  row.signal = word("signal") || "ppg";
  if (cell("version") && number("version") !== 1) throw Error("this page reads only version 1");
  if (!Object.hasOwn(KINDS_OF, action)) throw Error(`"${cell("action")}" is no action`);
  if (KINDS_OF[action]?.includes(row.kind) === false) throw Error(`"${row.kind}" is no kind`);
  if (!["ppg", "ecg"].includes(row.signal)) throw Error("the signal must be ppg or ecg");
  if (!(start >= 0 && start < Infinity)) throw Error("start_s must be a time in seconds");
  if (isBeat(row) || (!cell("end_s") && /^(accept|reject)/.test(action))) row.end = start;
  else if (!(row.end > start && row.end < Infinity)) throw Error("end_s must follow start_s");
  return { ...row, start: start + data.origin, end: row.end + data.origin };
}

/** Throws an error that names the first bad line. */
export function rowsOf(text) {
  const [head, ...lines] = linesOf(text);
  const names = head?.cells.map((name) => name.toLowerCase()) ?? [];
  if (!names.includes("action") || !names.includes("start_s")) {
    throw Error("line 1: the columns action and start_s are needed");
  }
  return lines.map(({ number, cells }) => {
    try {
      return rowOf((name) => cells[names.indexOf(name)] ?? "");
    } catch (error) {
      throw Error(`line ${number}: ${error.message}`);
    }
  });
}
