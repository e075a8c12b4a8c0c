// Draws each Timeline of a report: see timeline.py for what the data mean.
"use strict";

for (const root of document.querySelectorAll(".timeline")) {
  const part = (name) => root.querySelector("." + name);
  const data = JSON.parse(part("data").textContent);
  const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;");
  // Plotly shows a date as it is written, so the clock is the record's and not the reader's.
  const date = (s) => new Date(1000 * (data.zero + s)).toISOString().slice(0, -1);
  const seconds = (x) => {
    const [day, time = "00"] = String(x).split(/[ T]/);
    const [h, m = 0, s = 0] = time.split(":").map(Number);
    return Date.parse(day + "T00:00:00Z") / 1000 + 3600 * h + 60 * m + s - data.zero;
  };
  const unpack = (packed) => {
    const bytes = Uint8Array.from(atob(packed.data), (c) => c.charCodeAt(0));
    const value = (n) => (n === -32768 ? null : packed.middle + n * packed.step);
    return Array.from(new Int16Array(bytes.buffer), value);
  };
  const count = (packed) => Math.floor((packed.data.length * 3) / 8);
  const spans = data.spans.map(([start, end, focus, lane, text]) => ({ start, end, focus, lane, text }));
  const [mean, low, high] = [data.mean, data.low, data.high].map(unpack);
  const end = data.start + data.step * mean.length;
  const config = { displayModeBar: false, responsive: true, doubleClick: "reset" };
  const page = () => ({
    margin: { l: 112, r: 12, t: 8, b: 30 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    showlegend: false,
  });
  const clock = (range) => ({
    type: "date", range: range.map(date), tickformat: "%H:%M:%S", hoverformat: "%H:%M:%S", nticks: 9,
  });
  let chosen = -1;

  function drawTrend() {
    const x = mean.map((_, i) => date(data.start + (i + 0.5) * data.step));
    const range = { x: [], y: [], mode: "lines", hoverinfo: "none", line: { color: "#b3d5e8", width: 2 } };
    x.forEach((at, i) => {
      if (low[i] !== null) {
        range.x.push(at, at, null);
        range.y.push(low[i], high[i], null);
      }
    });
    const line = { x, y: mean, mode: "lines", line: { color: "#0072b2", width: 1.3 }, hovertemplate: "%{x}: %{y:.0f}<extra></extra>" };
    const lanes = data.lanes.flatMap(([, colour], lane) => {
      const own = spans.flatMap((span, i) => (span.lane === lane ? [i] : []));
      return [
        {
          x: own.flatMap((i) => [date(spans[i].start), date(spans[i].end), null]),
          y: own.flatMap(() => [lane, lane, null]),
          yaxis: "y2", mode: "lines", hoverinfo: "skip", line: { color: colour, width: 10 }, opacity: 0.6,
        },
        {
          x: own.map((i) => date(spans[i].focus)), y: own.map(() => lane), customdata: own,
          text: own.map((i) => literal(spans[i].text)), hovertemplate: "%{text}<extra></extra>",
          yaxis: "y2", mode: "markers", marker: { symbol: "line-ns-open", color: colour, size: 11, line: { width: 2 } },
        },
      ];
    });
    const lanesHeight = 20 * data.lanes.length, height = 260 + lanesHeight, cut = lanesHeight / (height - 38);
    const layout = {
      ...page(), height, hovermode: "closest", dragmode: "zoom",
      xaxis: { ...clock([data.start, end]), anchor: data.lanes.length ? "y2" : "y" },
      yaxis: { title: { text: literal(data.label) }, domain: [cut + 0.03, 1], fixedrange: true },
      yaxis2: {
        domain: [0, cut || 0.01], range: [data.lanes.length - 0.5, -0.5], fixedrange: true, zeroline: false,
        tickvals: data.lanes.map((_, i) => i), ticktext: data.lanes.map(([name]) => literal(name)),
      },
    };
    return Plotly.newPlot(part("trend"), [range, line, ...lanes], layout, config);
  }

  function show(focus) {
    const first = Math.max(data.start, Math.min(focus - data.window / 2, end - data.window));
    const last = first + data.window, rows = data.panels.length;
    const layout = { ...page(), height: 60 + 130 * rows, dragmode: data.whole ? "pan" : false, hovermode: false, annotations: [] };
    const note = (where) => ({ yref: "paper", yanchor: "middle", showarrow: false, font: { color: "#d55e00", size: 11 }, ...where });
    layout.margin.t = 20;
    const traces = data.panels.flatMap((panel, row) => {
      const axis = row ? row + 1 : "";
      layout["yaxis" + axis] = {
        title: { text: literal(panel.label).replace(/\n/g, "<br>"), font: { size: 12 } },
        domain: [(rows - row - 1) / rows + 0.02, (rows - row) / rows - 0.02], fixedrange: true, zeroline: false,
      };
      const held = panel.stretches.find((s) => s.start <= focus && focus <= s.start + count(s) / s.fs);
      if (!held) return [];
      held.values ??= unpack(held);
      const from = Math.max(Math.floor((first - held.start) * held.fs), 0);
      const y = held.values.slice(from, Math.ceil((last - held.start) * held.fs) + 1);
      const x = y.map((_, i) => date(held.start + (from + i) / held.fs));
      const marks = panel.marks.filter((t) => first <= t && t <= last);
      const top = layout["yaxis" + axis].domain[1];
      layout.annotations.push(...marks.map((t) => note({ x: date(t), y: top, text: "\u25bc" })));
      if (marks.length) layout.annotations.push(note({ xref: "paper", x: 1, xanchor: "right", y: top, yshift: 14, text: "\u25bc " + literal(panel.marked) }));
      return [{ x, y, yaxis: "y" + axis, mode: "lines", line: { color: panel.colour, width: 1.3 } }];
    });
    layout.xaxis = { ...clock([first, last]), anchor: rows > 1 ? "y" + rows : "y", dtick: 2000, gridcolor: "#edb7b7", minor: { dtick: 200, showgrid: true, gridcolor: "#f9e8e8" } };
    const near = spans.filter((span) => span.start < last && span.end > first);
    const shade = (from, to, colour, opacity) => ({
      type: "rect", yref: "paper", y0: 0, y1: 1, x0: date(from), x1: date(to), fillcolor: colour, opacity, line: { width: 0 }, layer: "below",
    });
    layout.shapes = (chosen < 0 ? near : [spans[chosen]]).map((s) => shade(Math.max(s.start, first), Math.min(s.end, last), data.lanes[s.lane][1], 0.12));
    const texts = chosen < 0 ? near.map((span) => span.text) : [spans[chosen].text];
    if (!traces.length) texts.push("This file holds no signal for this moment.");
    part("about").textContent = texts.slice(0, 3).join(" \u00b7 ") || date(focus).slice(11, 19);
    part("scroll").value = focus;
    part("list").value = chosen;
    Plotly.react(part("detail"), traces, layout, config);
    Plotly.relayout(part("trend"), { shapes: [{ ...shade(first, last, "#1c2430", 0.25), line: { width: 1 } }] });
  }

  function choose(index) {
    if (!spans[index]) return;
    chosen = index;
    show(spans[index].focus);
  }

  function moveTo(time) {
    chosen = -1;
    show(time);
  }

  part("still").classList.add("replaced");
  part("live").hidden = false;
  spans.forEach((span, i) => part("list").add(new Option(span.text, i)));
  Object.assign(part("scroll"), { min: data.start, max: end, hidden: !data.whole });
  part("steps").hidden = !spans.length;
  drawTrend().then(() => {
    const stored = data.panels[0].stretches[0];
    if (spans.length) choose(spans.findIndex((span) => span.lane === Math.min(...new Set(spans.map((s) => s.lane)))));
    else moveTo((stored ? stored.start : data.start) + data.window / 2);
    part("trend").on("plotly_click", ({ points: [point] }) => {
      if (point.customdata !== undefined) choose(point.customdata);
      else moveTo(seconds(point.x));
    });
    part("detail").on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) moveTo(seconds(change["xaxis.range[0]"]) + data.window / 2);
    });
    root.dataset.ready = "true";
  });
  part("list").addEventListener("change", (event) => choose(Number(event.target.value)));
  part("scroll").addEventListener("input", (event) => moveTo(Number(event.target.value)));
  const now = () => Number(part("scroll").value);
  part("next").addEventListener("click", () => choose(chosen < 0 ? spans.findIndex((s) => s.focus > now()) : chosen + 1));
  part("previous").addEventListener("click", () => choose(chosen < 0 ? spans.findLastIndex((s) => s.focus < now()) : chosen - 1));
}
