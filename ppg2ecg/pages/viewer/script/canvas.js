// What the trend and the strip share: a sharp canvas with time along it.
import { at } from "./clock.js";
import { data } from "./data.js";

export const INK = "#1c2430", MUTED = "#5b6675", RULE = "#d5dae1", BLUE = "#0072b2";
export const AXIS = 20;

/** Clears a canvas for the time from `from` to `to`, right of a margin, and draws its axis. */
export function sheet(canvas, height, [from, to], left = 0) {
  const width = canvas.clientWidth, ratio = globalThis.devicePixelRatio;
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  Object.assign(canvas.dataset, { from, to, left });
  canvas.style.height = `${height}px`;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
  const x = (time) => left + (time - from) / (to - from) * (width - left);

  function box(start, end, top, tall, colour, alpha = 1, thinnest = 1) {
    if (end < from || start > to) return;
    const low = Math.max(x(start), left), wide = Math.max(Math.min(x(end), width) - low, thinnest);
    Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
    pen.fillRect(Math.min(low, width - wide), top, wide, tall);
    pen.globalAlpha = 1;
  }

  function write(text, across, down, colour = MUTED, textAlign = "left") {
    Object.assign(pen, { fillStyle: colour, textAlign });
    pen.fillText(text, across, down);
  }

  const { ticks, zero_s: zero } = data.clock;
  const step = ticks.find((s) => x(from + s) - left >= 70) ?? ticks.at(-1);
  for (let t = Math.ceil((zero + from) / step) * step - zero; t <= to; t += step) {
    box(t, t, 0, height - AXIS + 3, RULE);
    const fits = x(t) > 26 && x(t) < width - 26;
    if (fits) write(at(t).split(" ")[0], x(t), height - 8, MUTED, "center");
  }
  return { pen, width, x, box, write };
}

/** The time under a pointer, and the seconds in a pixel. */
export function under(canvas, event) {
  const { from, to, left } = canvas.dataset, frame = canvas.getBoundingClientRect();
  const pixel = (to - from) / (frame.width - left);
  return { time: +from + (event.clientX - frame.left - left) * pixel, pixel };
}
