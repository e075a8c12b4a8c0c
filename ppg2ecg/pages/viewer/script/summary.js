// The findings and facts of the corrected record, in the words of holter/tables.py.
import { at, duration } from "./clock.js";
import { data, placeOf } from "./data.js";
import { extreme, intervals } from "./rate.js";
import { BRIEF, isEvent, isSure, state, TOUCHING } from "./state.js";

export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${count === 1 ? noun : noun.replace(/( of |$)/, "s$1")}`;

/** The seconds that the sure marks of these kinds cover. */
function coveredBy(...kinds) {
  let reached = data.start, sum = 0;
  for (const mark of state.marks.filter((mark) => isSure(mark) && kinds.includes(mark.kind))) {
    const end = Math.min(mark.end, data.end);
    sum += Math.max(end - Math.max(mark.start, reached), 0);
    reached = Math.max(reached, end);
  }
  return sum;
}

function finding(kind, noun, own) {
  if (kind === "premature") return counted(own.length, noun);
  const { start, end } = own.reduce((a, b) => b.end - b.start > a.end - a.start ? b : a);
  let worst = `${own.length > 1 ? "the longest " : ""}${duration(end - start)} at ${at(start)}`;
  if (BRIEF.includes(kind)) return `${counted(own.length, noun)} (${worst})`;
  if (kind === "slow" || kind === "fast") {
    const all = intervals();
    const inside = (m) =>
      all.slice(placeOf(all, m.start - TOUCHING), placeOf(all, m.end + TOUCHING));
    const most = extreme(own.flatMap(inside), kind === "slow" ? -1 : 1, data.summary[kind]);
    const way = kind === "slow" ? "down" : "up";
    if (most) worst = `${way} to ${most.bpm.toFixed()} bpm at ${at(most.time)}`;
  }
  const noise = coveredBy("noise");
  const percent = 100 * (coveredBy(kind, "noise") - noise) / (data.end - data.start - noise);
  return `${noun} for ${percent >= 1 ? percent.toFixed() : "under 1"} % of the readable time, ` +
    `in ${counted(own.length, "episode")} (${worst})`;
}

export function findings() {
  const events = state.marks.filter(isEvent);
  const found = Object.entries(data.summary.nouns).flatMap(([kind, noun]) => {
    const own = events.filter((mark) => mark.kind === kind && isSure(mark));
    return own.length ? finding(kind, noun, own) : [];
  });
  const count = (standing) => events.filter((mark) => mark.standing === standing).length;
  const doubtful = count("doubtful"), wrong = count("contradicted");
  const unread = 100 * coveredBy("noise") / (data.end - data.start);
  return [
    found.length ? `The pulse showed ${found.join("; ")}.` : "No clear event was found.",
    doubtful && `${counted(doubtful, "doubtful event")} may be the sensor's doing.`,
    wrong && `Left out here: ${counted(wrong, "event")} that the recorded ECG contradicts.`,
    unread >= 0.5 && `${unread.toFixed()} % of the time could not be read, and may hide events.`,
  ].filter(Boolean).join(" ");
}

export function facts() {
  const all = intervals(), length = data.end - data.start, read = length - coveredBy("noise");
  const items = {}, share = (100 * read / length).toFixed();
  if (data.summary) {
    items["Time analysed"] = `${duration(read)} of ${duration(length)} (${share} %)`;
  }
  if (all.length) {
    const bpm = 60 * all.length / all.reduce((sum, interval) => sum + interval.length, 0);
    const noun = data.signal === "ppg" ? "pulse" : "beat";
    items["Mean rate"] = `${bpm.toFixed()} bpm, from ${counted(all.length, noun)}`;
  }
  const unsure = state.marks.filter((mark) =>
    ["slow", "fast"].includes(mark.kind) && !isSure(mark) && mark.standing !== "rejected"
  );
  for (const [name, sign] of [["Lowest rate", -1], ["Highest rate", 1]]) {
    const most = extreme(all, sign);
    if (!most) continue;
    items[name] = `${most.bpm.toFixed()} bpm at ${at(most.time)}, over ${data.averaged} beats`;
    const doubt = unsure.some((mark) => mark.start <= most.time && most.time <= mark.end);
    if (doubt) items[name] += ", in a doubtful event";
  }
  return items;
}
