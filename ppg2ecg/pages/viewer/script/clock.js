// Moments and lengths of time in words, as clock.py has them, and back again.
import { data } from "./data.js";

export const DAY = 86400;
const two = (n) => String(Math.floor(n)).padStart(2, "0");

export function duration(seconds) {
  if (seconds < 300) return `${seconds.toFixed(seconds < 9.95 ? 1 : 0)} s`;
  const minutes = Math.round(seconds / 60), hours = Math.floor(minutes / 60);
  return hours ? `${hours} h ${two(minutes % 60)} min` : `${minutes} min`;
}

export function at(time) {
  const s = Math.floor(data.clock.zero_s + time + 1e-6);
  const hours = (data.clock.is_known ? s % DAY : s) / 3600;
  const day = data.clock.names_days ? ` on day ${Math.floor(s / DAY) + 1}` : "";
  return `${two(hours)}:${two(s / 60 % 60)}:${two(s % 60)}${day}`;
}

/** Seconds from the start for "23:59", "23:59:30.5", "1:30 on day 2" or plain seconds, or NaN. */
export function timeOf(text) {
  if (/^\s*\d+(\.\d*)?\s*s?\s*$/.test(text)) return parseFloat(text);
  const found = /^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?(?: (?:on )?day (\d+))?$/.exec(
    text.trim(),
  );
  if (!found) return NaN;
  const [, hours, minutes, seconds, day] = found;
  const time = 3600 * hours + 60 * minutes + Number(seconds ?? 0) - data.clock.zero_s;
  if (day || !data.clock.is_known) return time + DAY * ((day ?? 1) - 1);
  // The first such time in this file, or else the nearest to it.
  const later = time + DAY * Math.ceil((data.start - 1 - time) / DAY);
  return later - data.end > data.start - (later - DAY) ? later - DAY : later;
}
