// Times in the report's text as links, and the way to the files of other days.
import { DAY, timeOf } from "./clock.js";
import { data, document, part } from "./data.js";
import { choose, goTo } from "./moves.js";
import { isEvent, state } from "./state.js";

const TIME = /(\d\d+:\d\d:\d\d(?: on day \d+)?|^\d\d+:\d\d(?: on day \d+)?$)/;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** As reports.write names them. */
function fileOf(day) {
  const ending = data.day ? /-day\d+(\.\w+)$/ : /(\.\w+)$/;
  const name = location.pathname.split("/").at(-1);
  return "./" + name.replace(ending, day ? `-day${day + 1}$1` : "$1");
}

export function timeLink(text, time = timeOf(text)) {
  const day = Math.min(Math.max(Math.floor((time - data.span[0]) / DAY), 0), data.days - 1);
  const here = day === data.day || (time >= data.start && time <= data.end);
  return element("a", { href: `${here ? "" : fileOf(day)}#t=${time.toFixed(3)}` }, text);
}

export const linked = (text) =>
  text.split(TIME).map((piece, k) => k % 2 && !isNaN(timeOf(piece)) ? timeLink(piece) : piece);

/** Goes where a link points: to the gravest event that begins in that second, or else the time. */
export function follow(hash) {
  const time = Number(/^#t=(-?[\d.]+)$/.exec(hash)?.[1]);
  if (isNaN(time)) return false;
  const begun = state.marks.filter((m) => isEvent(m) && m.start >= time && m.start < time + 1);
  if (begun.length) choose(begun.reduce((a, b) => b.id < a.id ? b : a));
  else goTo(time);
  part("viewer").closest("section").querySelector("h2").scrollIntoView();
  return true;
}

export function linkPage() {
  for (const node of document.querySelectorAll("section :is(p, dd, td, figcaption)")) {
    const text = node.textContent;
    // A table's first hour may begin before the record, which the same hour may also end.
    const isFirstHour = /^\d+:\d\d$/.test(text) && node.matches("tr:first-child > td");
    if (isFirstHour) node.replaceChildren(timeLink(text, data.span[0]));
    else if (TIME.test(text)) node.replaceChildren(...linked(text));
  }
  part("days").hidden = data.days === 1;
  part("days").append("Each 24 hours have a file:");
  for (let day = 0; day < data.days; day++) {
    const link = day === data.day ? element("b") : element("a", { href: fileOf(day) });
    part("days").append(Object.assign(link, { textContent: `Day ${day + 1}` }));
  }
}
