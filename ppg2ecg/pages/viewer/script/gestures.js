// What the mouse, the wheel and a finger do on the trend and the strip.
import { under } from "./canvas.js";
import { part } from "./data.js";
import { choose, goTo, pan, setCursor, show, zoom } from "./moves.js";
import { beatAt, chosenMark, isEvent, state } from "./state.js";
import { drawTrend, filtered, laneAt } from "./trend.js";

const SLACK = 6; // pixels

function clickTrend(event, { time, pixel }) {
  const kind = laneAt(event.offsetY);
  const apart = (mark) => Math.max(mark.start - time, time - mark.end, 0);
  const near = filtered().filter((mark) => mark.kind === kind && apart(mark) <= SLACK * pixel);
  if (near.length) choose(near.reduce((a, b) => apart(b) < apart(a) ? b : a));
  else goTo(time);
}

/** Sets the cursor, on a beat if one is near, and chooses the briefest event there. */
function clickStrip({ time, pixel }) {
  setCursor(state.beats[beatAt(time, SLACK * pixel)]?.time ?? time);
  const here = state.marks.filter((mark) =>
    isEvent(mark) && mark.start <= time && time <= mark.end
  );
  here.sort((a, b) => (a.end - a.start) - (b.end - b.start));
  state.chosen = (here[0] ?? chosenMark())?.id;
}

/** Listens on "trend" or "strip". A vertical swipe and the plain wheel are left to the page. */
export function listen(view, refresh) {
  const canvas = part(view);
  let drag = null;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    const pans = (view === "strip") !== event.shiftKey;
    drag = { x: event.clientX, time: under(canvas, event).time, pans, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!drag || !(drag.moved ||= Math.abs(event.clientX - drag.x) > SLACK)) return;
    const { time } = under(canvas, event);
    if (drag.pans) pan(view, drag.time - time);
    else if (view === "strip") state.span = [drag.time, time];
    else return drawTrend([drag.time, time].sort((a, b) => a - b));
    refresh();
  };
  canvas.onpointerup = (event) => {
    if (!drag) return;
    const point = under(canvas, event);
    if (!drag.moved && view === "strip") clickStrip(point);
    else if (!drag.moved) clickTrend(event, point);
    else if (view === "trend" && !drag.pans) {
      const middle = (drag.time + point.time) / 2;
      show("trend", middle, Math.abs(point.time - drag.time));
      if (state.cursor < state.trend[0] || state.cursor > state.trend[1]) goTo(middle);
    }
    canvas.onpointercancel();
  };
  canvas.onpointercancel = () => {
    drag = null;
    refresh();
  };
  canvas.addEventListener("wheel", (event) => {
    const { time, pixel } = under(canvas, event);
    if (event.ctrlKey) zoom(view, 2 ** Math.max(Math.min(event.deltaY / 100, 0.5), -0.5), time);
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(view, event.deltaX * pixel);
    else return;
    event.preventDefault();
    refresh();
  }, { passive: false });
}
