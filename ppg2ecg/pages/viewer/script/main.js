// Ties the buttons and keys to what they do, and opens the viewer.
import { timeOf } from "./clock.js";
import { data, document, foundMarks, part } from "./data.js";
import { editBeat, editSpan, judge, load, redo, save, say, undo } from "./edits.js";
import { listen } from "./gestures.js";
import { element, follow, linkPage, timeLink } from "./links.js";
import { choose, goTo, lengthOf, pan, setCursor, show, stepBeat, stepMark, zoom } from "./moves.js";
import { writePanel } from "./panel.js";
import { isEvent, isUnsaved, setRows, state } from "./state.js";
import { drawStrip } from "./strip.js";
import { drawTrend } from "./trend.js";

const NUDGE = 0.04; // seconds

/** Each action by the id of its button, if it has one, with its keys. */
const ACTIONS = {
  next: ["n", () => stepMark(1)],
  previous: ["p", () => stepMark(-1)],
  closer: ["+ =", () => zoom("strip", 0.5, state.cursor)],
  wider: ["-", () => zoom("strip", 2, state.cursor)],
  whole: ["w", () => show("trend", data.start, Infinity)],
  later: ["arrowright", (e) => move(1, e.shiftKey)],
  earlier: ["arrowleft", (e) => move(-1, e.shiftKey)],
  nextBeat: [".", () => stepBeat(1)],
  lastBeat: [",", () => stepBeat(-1)],
  typeTime: ["g", () => part("time").select()],
  accept: ["a", () => judge("accept_event")],
  reject: ["r", () => judge("reject_event")],
  addBeat: ["b", () => editBeat("add_beat")],
  removeBeat: ["d delete", () => editBeat("remove_beat")],
  normal: ["1", () => editBeat("label_beat", "normal")],
  premature: ["2", () => editBeat("label_beat", "premature")],
  unsure: ["3", () => editBeat("label_beat", "unsure")],
  from: ["[", () => state.span = [state.cursor, state.cursor]],
  to: ["]", () => state.span = [state.span?.[0] ?? state.cursor, state.cursor]],
  dropSpan: ["escape", () => state.span = null],
  artifact: ["x", () => editSpan("artifact")],
  addEvent: ["e", () => editSpan("add_event", part("newKind").value)],
  undo: ["z", (e) => e.shiftKey ? redo() : undo()],
  redo: ["y", redo],
  save: ["s", save],
  load: ["o", () => part("file").click()],
};

function move(way, finely) {
  if (finely) setCursor(state.cursor + way * NUDGE);
  else pan("strip", way * lengthOf("strip") / 2);
}

function refresh() {
  drawTrend();
  drawStrip();
  writePanel();
}

const acting = (action) => (event) => {
  say("");
  action(event);
  refresh();
};

function pressKey(event) {
  const key = event.key.toLowerCase(), { top, bottom } = part("viewer").getBoundingClientRect();
  const typing = event.target.matches("input") || (event.target.matches("select") && key[1]);
  const chord = event.ctrlKey || event.metaKey || event.altKey;
  if (typing || bottom < 0 || top > globalThis.innerHeight) return;
  // Some keyboards need Alt for a bracket.
  if (chord && !(event.altKey ? "[]" : "zys").includes(key)) return;
  const found = Object.values(ACTIONS).find(([keys]) => keys.split(" ").includes(key));
  if (!found) return;
  event.preventDefault();
  acting(found[1])(event);
}

function enterTime({ target }) {
  const time = timeOf(target.value);
  if (isNaN(time)) return say("Give a time as h:m, h:m:s, or seconds from the start.");
  if (time < data.span[0] - 1 || time > data.span[1]) return say("That is outside the record.");
  target.blur();
  if (time < data.start - 1 || time > data.end) timeLink("", time).click();
  else goTo(time);
}

for (const [id, [, action]] of Object.entries(ACTIONS)) {
  part(id)?.addEventListener("click", acting(action));
}
for (const [kind, [name]] of Object.entries(data.kinds)) {
  part("kind").add(element("option", { value: kind }, name));
  if (isEvent({ kind }) && kind !== "noise") {
    part("newKind").add(element("option", { value: kind }, name));
  }
}
for (const view of ["trend", "strip"]) listen(view, refresh);
part("trend").ondblclick = acting(ACTIONS.whole[1]);
part("kind").onchange = part("confidence").onchange = refresh;
part("time").onkeydown = (event) => event.key === "Enter" && acting(enterTime)(event);
part("rows").onclick = refresh;
part("file").onchange = async ({ target }) => {
  await load(target.files[0]);
  target.value = "";
  refresh();
};
document.addEventListener("keydown", pressKey);
document.addEventListener("click", (event) => {
  if (!follow(event.target.getAttribute("href"))) return;
  event.preventDefault();
  refresh();
});
globalThis.addEventListener("resize", refresh);
globalThis.addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());

part("viewer").hidden = false;
part("viewer").closest(".live").dataset.ready = "true";
setRows(data.applied);
linkPage();
goTo(data.start);
const gravest = foundMarks.find((mark) => mark.kind !== "declined");
if (!follow(location.hash) && gravest) choose(gravest);
refresh();
