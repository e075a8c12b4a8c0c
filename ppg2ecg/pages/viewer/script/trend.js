// Draws the rate over time, a lane for each kind of mark, and where the strip is.
import { AXIS, BLUE, INK, MUTED, RULE, sheet } from "./canvas.js";
import { data, part, placeOf } from "./data.js";
import { intervals } from "./rate.js";
import { isSure, state } from "./state.js";

const MARGIN = 68, RATE_HEIGHT = 120, LANE = 15, SHORTEST_BIN = 3;

export function lanes() {
  const kinds = new Set(state.marks.map((mark) => mark.kind));
  return Object.keys(data.kinds).filter((kind) => kinds.has(kind));
}

export const laneAt = (down) => lanes()[Math.floor((down - RATE_HEIGHT) / LANE)];

/** The marks that pass the reader's filters. Spans with no ECG are stepped to only on request. */
export function filtered(toStepTo) {
  const kind = part("kind").value;
  const passes = {
    sure: isSure,
    surest: (mark) => isSure(mark) && mark.confidence >= 0.9,
    doubtful: (mark) => ["doubtful", "contradicted"].includes(mark.standing),
  }[part("confidence").value] ?? (() => true);
  const wanted = (mark) => kind ? mark.kind === kind : !(toStepTo && mark.kind === "declined");
  return state.marks.filter((mark) => wanted(mark) && passes(mark));
}

function binned([from, to], count) {
  const all = intervals(), step = (to - from) / count;
  return Array.from({ length: count }, (_, k) => {
    const start = from + k * step, bin = { start, end: start + step, low: NaN, high: NaN };
    const first = placeOf(all, start), stop = placeOf(all, bin.end);
    let sum = 0;
    for (let i = first; i < stop; i++) {
      const { length, bpm } = all[i];
      sum += length;
      if (bpm && !(bpm >= bin.low)) bin.low = bpm;
      if (bpm && !(bpm <= bin.high)) bin.high = bpm;
    }
    return { ...bin, mean: 60 * (stop - first) / sum };
  });
}

function drawRate({ pen, width, x, box, write }) {
  const [from, to] = state.trend;
  const bins = binned(state.trend, Math.ceil(Math.min(width / 2, (to - from) / SHORTEST_BIN)));
  const rates = bins.flatMap((bin) => [bin.low, bin.mean, bin.high]).filter(Boolean);
  write("Rate", 0, RATE_HEIGHT / 2 - 7);
  write("(bpm)", 0, RATE_HEIGHT / 2 + 7);
  if (!rates.length) return write("No two clean beats in a row here", MARGIN + 8, RATE_HEIGHT / 2);
  const low = Math.min(...rates) - 5, high = Math.max(...rates) + 5;
  const y = (bpm) => 6 + (RATE_HEIGHT - 14) * (high - bpm) / (high - low);
  const step = [5, 10, 20, 50].find((s) => high - low <= 6 * s) ?? 100;
  for (let bpm = Math.ceil(low / step) * step; bpm < high; bpm += step) {
    box(from, to, y(bpm), 1, RULE, 0.6);
    write(bpm, MARGIN - 4, y(bpm), MUTED, "right");
  }
  pen.beginPath();
  bins.forEach((bin, k) => {
    box(bin.start, bin.end, y(bin.high), y(bin.low) - y(bin.high), BLUE, 0.25);
    const middle = x((bin.start + bin.end) / 2);
    if (!bins[k - 1]?.mean) pen.moveTo(x(bin.start), y(bin.mean));
    pen.lineTo(middle, y(bin.mean));
    if (!bins[k + 1]?.mean) pen.lineTo(x(bin.end), y(bin.mean));
  });
  pen.strokeStyle = BLUE;
  pen.stroke();
}

/** `dragged` is the span that the reader is about to zoom to. */
export function drawTrend(dragged) {
  const kinds = lanes(), bottom = RATE_HEIGHT + LANE * kinds.length;
  const paper = sheet(part("trend"), bottom + AXIS, state.trend, MARGIN);
  drawRate(paper);
  const top = (kind) => RATE_HEIGHT + LANE * kinds.indexOf(kind);
  for (const kind of kinds) paper.write(data.kinds[kind][0], 0, top(kind) + LANE / 2);
  const drawn = {}; // A flood of marks costs one box a pixel.
  for (const mark of filtered()) {
    const { kind, start, end, standing } = mark, pixel = Math.round(paper.x(end));
    if (drawn[kind + standing] === pixel) continue;
    drawn[kind + standing] = pixel;
    const tall = isSure(mark) ? LANE - 3 : standing === "rejected" ? 2 : 6;
    paper.box(start, end, top(kind) + (LANE - tall) / 2, tall, data.kinds[kind][1], 1, 2);
  }
  paper.box(...state.strip, 0, bottom, INK, 0.2, 4);
  if (dragged) paper.box(...dragged, 0, bottom, BLUE, 0.15);
}
