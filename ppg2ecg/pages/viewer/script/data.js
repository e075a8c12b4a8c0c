// Unpacks what block.py and traces.py put in the page.

export const { document } = globalThis;

async function inflated(element) {
  const text = atob(element.textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  element.remove();
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return await new Response(stream).arrayBuffer();
}

const buffers = await Promise.all([...document.querySelectorAll("script.data")].map(inflated));
const parsed = (buffer) => JSON.parse(new TextDecoder().decode(buffer));

export const data = parsed(buffers[0]);
export const part = (id) => document.getElementById(id);

/** `value(i)` is the sample at `data.start + i / fs`, or NaN in a hole. */
export const traces = parsed(buffers[1]).map((trace, k) => {
  const samples = new Int8Array(buffers[k + 2]);
  for (let i = 1; i < samples.length; i++) samples[i] += samples[i - 1];
  const steps = trace.powers.map((power) => trace.coarseness * 2 ** (power / 4));
  const value = (i) => samples[i] === -128 ? NaN : samples[i] * steps[Math.floor(i / trace.block)];
  return { ...trace, value, peaks: trace.powers.map((power) => 127 * 2 ** (power / 4)) };
});

let ticks = 0;
export const foundBeats = data.beats.steps.map((step, i) => ({
  time: (ticks += step) / 1e4,
  rise: data.beats.rise[i] / 1e4,
  label: data.beats.label[i],
  broken: data.beats.broken[i],
}));

/** In the order of block.py, so the first is the one to open with. */
export const foundMarks = data.marks.map((row, id) => {
  const [kind, start, end, text, confidence, standing, reason] = row;
  return { id, kind, start, end, text, confidence, standing, reason };
});

/** The place of the first item whose `time` is at least this. */
export function placeOf(items, time) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].time < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
