// The words round the strip: the chosen mark, the list of corrections, and the summary.
import { at, duration } from "./clock.js";
import { data, document, part } from "./data.js";
import { change, fileName } from "./edits.js";
import { element, linked, timeLink } from "./links.js";
import { chosenMark, isUnsaved, state } from "./state.js";
import { counted, facts, findings } from "./summary.js";
import { filtered, lanes } from "./trend.js";

// The report's own summary is rewritten if this file holds all that it speaks of.
const inPlace = data.summary && data.days === 1;
const paragraph = inPlace ? document.querySelector("section p") : part("findings");
const list = inPlace ? document.querySelector("section dl") : part("facts");
const asMade = { text: paragraph.textContent, facts: {} };
for (const term of list.querySelectorAll("dt")) {
  asMade.facts[term.textContent] = term.nextElementSibling.textContent;
}
const stale = element(
  "p",
  { className: "note", hidden: true },
  "This summary follows your " +
    "corrections as far as the page can tell. The command below the strip judges the record anew.",
);
if (inPlace) paragraph.before(stale);

function writeSummary() {
  const { Recorded } = asMade.facts;
  const items = state.pending ? { ...(Recorded && { Recorded }), ...facts() } : asMade.facts;
  const lead = inPlace ? "" : `${data.days > 1 ? "This day, with" : "With"} your corrections: `;
  const text = state.pending ? lead + (data.summary ? findings() : "") : asMade.text;
  paragraph.replaceChildren(...linked(text));
  list.replaceChildren();
  for (const [name, value] of Object.entries(items)) {
    list.append(element("dt", {}, name), element("dd", {}, ...linked(value)));
  }
  stale.hidden = part("changed").hidden = !state.pending;
  part("command").textContent = `${data.command} --corrections ${fileName}`;
}

function writeRows() {
  part("listed").hidden = !state.rows.length;
  part("rows").replaceChildren(...state.rows.map((row) => {
    const what = `${row.action.replace("_", " ")}${row.kind && ` (${row.kind})`} at `;
    const length = row.end > row.start ? ` for ${duration(row.end - row.start)}` : "";
    const onclick = () => change(state.rows.filter((other) => other !== row));
    const rest = [length, row.note && `: ${row.note}`, element("button", { onclick }, "Drop")];
    return element("li", {}, what, timeLink(at(row.start), row.start), ...rest);
  }));
  const kinds = lanes();
  for (const option of part("kind").options) {
    option.hidden = option.value && !kinds.includes(option.value);
  }
}

let rowsShown = null;

export function writePanel() {
  if (rowsShown !== state.rows) [writeSummary, writeRows].forEach((write) => write());
  rowsShown = state.rows;
  const mark = chosenMark(), passing = filtered(true), place = passing.indexOf(mark) + 1;
  const seen = mark && mark.end >= state.strip[0] && mark.start <= state.strip[1];
  const words = mark?.words ? `${mark.words}. ` : "";
  part("about").textContent = seen ? words + mark.text : at(state.cursor);
  part("count").textContent = `${seen && place ? `${place} of ` : ""}${passing.length} found`;
  part("tally").textContent = counted(state.rows.length, "correction") +
    (isUnsaved() ? ", not saved" : "");
}
