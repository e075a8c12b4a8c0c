// Draws the signals of the strip, with their beats, and shades what is not drawn or not read.
import { AXIS, BLUE, INK, MUTED, sheet } from "./canvas.js";
import { data, part, placeOf, traces } from "./data.js";
import { chosenMark, state } from "./state.js";

const TITLE = 18, TRACE = traces.length > 2 ? 84 : 110, ROW = TITLE + TRACE;
const SHADE = "#8a94a0", ODD = "#d55e00", CONTEXT_BLOCKS = 15, MOST_BEATS = 200;
const SHADED_BY = { noise: data.signal, unsure: data.signal, declined: "inferred" };

/** From a value to its height. The scale is no finer than is usual nearby, or a pause would swell. */
function scaleOf(trace, first, values, top) {
  const block = Math.floor((first + values.length / 2) / trace.block);
  const near = trace.peaks.slice(Math.max(block - CONTEXT_BLOCKS, 0), block + CONTEXT_BLOCKS);
  const usual = near.sort((a, b) => a - b)[Math.floor(0.7 * near.length)];
  let low = -0.3 * usual, high = 0.5 * usual;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return (value) => top + 8 + (TRACE - 14) * (high - value) / (high - low);
}

/** The marks that shade a trace, and each hole in it that they do not explain. */
function shadesOf(trace, values, timeAt) {
  const [from, to] = state.strip;
  const shades = state.marks.filter((mark) =>
    SHADED_BY[mark.kind] === trace.name && mark.end > from && mark.start < to &&
    mark.standing !== "rejected"
  );
  for (let i = 0; i < values.length; i++) {
    if (!isNaN(values[i])) continue;
    const start = Math.max(timeAt(i - 1), from);
    while (Number.isNaN(values[i])) i++;
    const end = Math.min(timeAt(i), to), slack = 3 / trace.fs;
    const told = trace.name === "inferred" ||
      shades.some((shade) => shade.start <= start + slack && shade.end >= end - slack);
    if (!told && end - start > slack) shades.push({ start, end, reason: "signal missing" });
  }
  return shades;
}

function drawBeats({ pen, x, write }, heightAt) {
  const [first, stop] = state.strip.map((time) => placeOf(state.beats, time));
  if (stop - first > MOST_BEATS) return;
  for (const { time, label, edited } of state.beats.slice(first, stop)) {
    const sign = { premature: "\u25c6", unsure: "\u25cb" }[label] ?? "\u25cf";
    const colour = edited ? BLUE : label === "premature" ? ODD : INK;
    pen.font = `${label === "normal" ? 9 : 13}px system-ui, sans-serif`;
    write(sign, x(time), heightAt(time), colour, "center");
  }
  pen.font = "12px system-ui, sans-serif";
}

/** Returns the reasons for its shades. */
function drawTrace(paper, trace, top) {
  const { pen, width, x, box, write } = paper, [from, to] = state.strip;
  const first = Math.max(Math.floor((from - data.start) * trace.fs), 0);
  const length = Math.ceil((to - data.start) * trace.fs) + 1 - first;
  const values = Float32Array.from({ length }, (_, i) => trace.value(first + i));
  const timeAt = (i) => data.start + (first + i) / trace.fs, y = scaleOf(trace, first, values, top);
  const shades = shadesOf(trace, values, timeAt);
  for (const { start, end } of shades) box(start, end, top, TRACE, SHADE, 0.28);
  pen.beginPath();
  values.forEach((value, i) => {
    if (!isNaN(value)) pen[isNaN(values[i - 1]) ? "moveTo" : "lineTo"](x(timeAt(i)), y(value));
  });
  Object.assign(pen, { strokeStyle: trace.colour, lineWidth: 1.3, lineJoin: "round" });
  pen.stroke();
  for (const { start, end, reason } of shades) {
    const left = Math.max(x(start), 0), room = Math.min(x(end), width) - left;
    if (pen.measureText(reason).width + 8 < room) write(reason, left + 4, top + TRACE - 8, INK);
  }
  if (trace.name === data.signal) {
    drawBeats(paper, (time) => y(values[Math.round((time - timeAt(0)) * trace.fs)] || 0));
  }
  write(trace.label, 2, top - TITLE / 2 + 1, trace.colour);
  const odd = trace.name === "inferred" ? data.odd.filter((t) => t >= from && t <= to) : [];
  for (const time of odd) write("\u25bc", x(time), top + 5, ODD, "center");
  const name = trace.name === "inferred" ? "No ECG is inferred" : `${trace.label} is not read`;
  const reasons = [...new Set(shades.map((shade) => shade.reason))].join("; ");
  return [reasons && `${name} where grey: ${reasons}.`, odd.length && `\u25bc ${data.oddLabel}.`];
}

export function drawStrip() {
  const height = ROW * traces.length, mark = chosenMark(), [from, to] = state.strip;
  const paper = sheet(part("strip"), height + AXIS, state.strip);
  if (mark && !(mark.kind in SHADED_BY)) {
    paper.box(mark.start, mark.end, 0, height, data.kinds[mark.kind][1], 0.1);
  }
  for (const other of state.marks) {
    if (other.end < from || other.start > to || other.standing === "rejected") continue;
    if (other.kind in SHADED_BY && other !== mark) continue;
    paper.box(other.start, other.end, height - 4, 4, data.kinds[other.kind][1], 0.8);
  }
  const notes = traces.flatMap((trace, row) => drawTrace(paper, trace, ROW * row + TITLE));
  if (state.span) paper.box(Math.min(...state.span), Math.max(...state.span), 0, height, BLUE, 0.2);
  paper.box(state.cursor, state.cursor, TITLE, height - TITLE, MUTED);
  const key = `Cursor at ${
    state.cursor.toFixed(2)
  } s. \u25cf beat, \u25c6 premature, \u25cb unsure.`;
  part("key").textContent = [key, ...notes].filter(Boolean).join(" ");
}
