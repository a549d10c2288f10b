// Stick plots that zoom, and a line plot.

import { button, el, soft, spread, svg } from "./dom.js";

const LEFT = 44, RIGHT = 14, TOP = 12, BOTTOM = 36;

const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const text = (x, y, content, anchor = "middle", more = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...more }, String(content));
const rule = (x1, y1, x2, y2, kind) => svg("line", { x1, y1, x2, y2, class: kind });

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(+(n * step).toPrecision(12));
  return found;
}

function axes(width, height, [low, high], xLabel, yTicks) {
  const x = scale(low, high, LEFT, width - RIGHT), base = height - BOTTOM;
  return [
    yTicks.map(([y, label]) => [rule(LEFT, y, width - RIGHT, y, "gridline"), text(LEFT - 6, y + 4, label, "end")]),
    rule(LEFT, base, width - RIGHT, base, "axis"),
    ticks(low, high, width / 80).map((tick) => [
      rule(x(tick), base, x(tick), base + 4, "axis"),
      text(x(tick), base + 16, tick),
    ]),
    text((LEFT + width) / 2, height - 3, xLabel),
  ];
}

/** Draw now and whenever the width changes, in pixels, so that text keeps its size. */
function responsive(canvas, draw) {
  const redraw = () => {
    if (canvas.clientWidth) canvas.replaceChildren(svg("g", {}, draw(canvas.clientWidth)));
  };
  const holder = el("div", {}, canvas);
  new ResizeObserver(redraw).observe(holder);
  return [holder, redraw];
}

function peaksOf({ mz, intensity, is_matched: matched }) {
  const top = intensity.reduce((a, b) => Math.max(a, b), 0) || 1;
  return mz.map((value, at) => ({
    mz: value,
    height: (100 * intensity[at]) / top,
    isMatched: matched?.[at] ?? true,
  }));
}

const mzText = (mz) => (Math.abs(mz - mz.toFixed(1)) < 1e-9 ? String(+mz.toFixed(1)) : mz.toFixed(4));

function sticks(peaks, x, y, sign) {
  const path = (chosen, kind) =>
    svg("path", {
      class: kind,
      d: chosen.map((peak) => `M${x(peak.mz)} ${y(0)}V${y(sign * peak.height)}`).join(""),
    });
  const labelled = [];
  for (const peak of [...peaks].sort((a, b) => b.height - a.height).slice(0, 80)) {
    const room = 4 + 3.5 * mzText(peak.mz).length;
    const near = (other, reach) => other !== peak && Math.abs(x(other.mz) - x(peak.mz)) < reach;
    const isCovered = peaks.some((other) => other.height > peak.height && near(other, room - 3));
    if (!isCovered && !labelled.some((other) => near(other, 2 * room))) labelled.push(peak);
  }
  return [
    path(peaks.filter((peak) => !peak.isMatched), "unmatched"),
    path(peaks.filter((peak) => peak.isMatched), sign > 0 ? "above" : "below"),
    labelled.slice(0, 14).map((peak) =>
      text(x(peak.mz), y(sign * peak.height) + (sign > 0 ? -4 : 12), mzText(peak.mz))
    ),
  ];
}

/** Plot a spectrum, or two as a mirror. Each has `mz`, `intensity`, and perhaps `is_matched` and `label`. */
export function spectrumPlot(above, below) {
  const sides = [above, below].filter(Boolean).map(peaksOf), height = below ? 380 : 300;
  const all = sides.flat().map((peak) => peak.mz).sort((a, b) => a - b);
  const margin = 2 + (all.at(-1) - all[0]) * 0.05;
  const whole = [Math.max(0, all[0] - margin), all.at(-1) + margin];
  let range = whole, dragStart = null;

  const canvas = svg("svg", { height, class: "zoomable", role: "img", "aria-label": "Mass spectrum" });
  const selection = svg("rect", { class: "selection", y: TOP, height: height - TOP - BOTTOM });
  const visible = () => sides.map((peaks) => peaks.filter(({ mz }) => mz >= range[0] && mz <= range[1]));
  const [holder, redraw] = responsive(canvas, (width) => {
    const shown = visible(), top = shown.flat().reduce((a, peak) => Math.max(a, peak.height), 0) || 100;
    const x = scale(...range, LEFT, width - RIGHT), room = top * (below ? 1.24 : 1.08);
    const y = scale(below ? -room : 0, room, height - BOTTOM, TOP);
    const levels = ticks(below ? -top : 0, top, 5).map((tick) => [y(tick), `${Math.abs(tick)}%`]);
    const title = (side, at, kind) =>
      side?.label && text(LEFT + 4, at, side.label.slice(0, width / 8), "start", { class: kind });
    return [
      axes(width, height, range, "m/z", levels),
      rule(LEFT, y(0), width - RIGHT, y(0), "axis"),
      shown.map((peaks, at) => sticks(peaks, x, y, at ? -1 : 1)),
      title(above, TOP + 2, "above"),
      title(below, height - BOTTOM - 5, "below"),
      selection,
    ];
  });

  const hint = `${below ? "Matched peaks are coloured. " : ""}Drag to zoom.`;
  const readout = soft(hint), reset = button("Show all", () => zoom(whole), { class: "link", hidden: true });
  const pointer = (event) => event.clientX - canvas.getBoundingClientRect().left;
  const mzAt = (pixel) => scale(LEFT, canvas.clientWidth - RIGHT, ...range)(pixel);
  function zoom(wanted) {
    if (wanted[1] - wanted[0] > 0.001) range = wanted;
    reset.hidden = range === whole;
    redraw();
  }
  canvas.onpointerdown = (event) => {
    dragStart = pointer(event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const at = pointer(event);
    if (dragStart !== null) {
      selection.setAttribute("x", Math.min(at, dragStart));
      selection.setAttribute("width", Math.abs(at - dragStart));
    }
    const isLower = below && event.offsetY > (height - BOTTOM + TOP) / 2;
    const gap = (peak) => Math.abs(peak.mz - mzAt(at));
    const [peak] = visible()[isLower ? 1 : 0].sort((a, b) => gap(a) - gap(b));
    readout.textContent = peak && gap(peak) < mzAt(8) - mzAt(0)
      ? `m/z ${mzText(peak.mz)}, ${peak.height.toFixed(1)}%`
      : hint;
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    const ends = [dragStart, pointer(event)].sort((a, b) => a - b);
    if (event.type === "pointerup" && dragStart !== null && ends[1] - ends[0] > 5) zoom(ends.map(mzAt));
    dragStart = null;
    selection.setAttribute("width", 0);
  };
  canvas.ondblclick = () => zoom(whole);
  return el("div", { class: "plot" }, holder, spread(readout, reset));
}

/** Plot `[x, y]` points, in rising x, as steps from 0 to `right`. */
export function stepPlot(points, right, xLabel) {
  const height = 300, shown = points.filter(([x]) => x <= right);
  const top = shown.reduce((most, [, y]) => Math.max(most, y), 1);
  const [holder] = responsive(svg("svg", { height, role: "img", "aria-label": xLabel }), (width) => {
    const x = scale(0, right, LEFT, width - RIGHT), y = scale(0, top * 1.05, height - BOTTOM, TOP);
    const steps = shown.map(([across, up]) => `H${x(across)}V${y(up)}`).join("");
    return [
      axes(width, height, [0, right], xLabel, ticks(0, top, 5).map((tick) => [y(tick), tick])),
      svg("path", { class: "above", d: `M${x(0)} ${y(0)}${steps}H${x(right)}` }),
    ];
  });
  return el("div", { class: "plot" }, holder);
}
