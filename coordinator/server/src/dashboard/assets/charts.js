// SVG charts, drawn at the width at which they are shown.
/* global element, svgElement, isFiniteNumber, formatPrecise, formatCompact, formatInteger, emptyMessage */
/* exported chartWidths, legend, timeChart, treeChart */
"use strict";

const TIME_UNITS = [[86400, "days"], [3600, "hours"], [60, "minutes"], [1, "seconds"]];

// The inner width of a full-width card, and of a card in the two-column grid. The numbers follow style.css.
function chartWidths() {
  const page = document.querySelector("main").clientWidth - 32;
  return { full: page - 34, half: window.innerWidth < 892 ? page - 34 : (page - 16) / 2 - 34 };
}

function legend(...entries) {
  return element("div", { class: "legend" }, entries.map(([label, classes]) => element("span", { class: classes }, label)));
}

// Tick positions: about `count` round values within a range, at least `leastStep` apart.
function ticks([low, high], count, leastStep = 0) {
  const rough = Math.max((high - low) / count, leastStep);
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= 0.8 * rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function padded(values, share) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const margin = high - low > 1e-7 * size ? share * (high - low) : 0.01 * size || 1;
  return [low - margin, high + margin];
}

// Draws the axes and their titles, and inside them what `draw(toX, toY)` returns. An axis is { title, range, format,
// leastStep }.
function chartFrame({ width, height, label, x, y }, draw) {
  const yTicks = ticks(y.range, height / 55, y.leastStep);
  const left = 30 + 6.5 * Math.max(3, ...yTicks.map((tick) => y.format(tick).length));
  const [top, plotWidth, plotHeight] = [8, width - left - 14, height - 48];
  const scale = ([low, high], from, to) => (value) => {
    const position = from + ((value - low) / (high - low)) * (to - from);
    return Number(Math.max(-1e5, Math.min(1e5, position)).toFixed(1));
  };
  const [toX, toY] = [scale(x.range, left, left + plotWidth), scale(y.range, top + plotHeight, top)];
  const text = (attributes, content) => svgElement("text", { "text-anchor": "middle", ...attributes }, content);
  const plot = { x: left - 6, y: top - 6, width: plotWidth + 12, height: plotHeight + 12 };
  return svgElement("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    svgElement("g", {}, yTicks.map((tick) => [
      svgElement("line", { class: "rule", x1: left, x2: left + plotWidth, y1: toY(tick), y2: toY(tick) }),
      text({ x: left - 8, y: toY(tick) + 4, "text-anchor": "end" }, y.format(tick)),
    ])),
    svgElement("g", {}, ticks(x.range, plotWidth / 80, x.leastStep).map((tick) => [
      svgElement("line", { class: "rule", x1: toX(tick), x2: toX(tick), y1: top + plotHeight, y2: top + plotHeight + 5 }),
      text({ x: toX(tick), y: top + plotHeight + 18 }, x.format(tick)),
    ])),
    svgElement("line", { class: "rule", x1: left, x2: left + plotWidth, y1: top + plotHeight, y2: top + plotHeight }),
    text({ x: left + plotWidth / 2, y: height - 4 }, x.title),
    text({ transform: `translate(11 ${top + plotHeight / 2}) rotate(-90)` }, y.title),
    svgElement("svg", { ...plot, viewBox: Object.values(plot).join(" ") }, draw(toX, toY)));
}

// The vertices of a curve through [time, value] pairs. With `steps`, each value holds until the next.
function corners({ points, steps }) {
  return points.flatMap((point, k) => (steps && k > 0 ? [[point[0], points[k - 1][1]], point] : [point]));
}

// The outline of the area between two step curves, from the time at which both have begun.
function areaBetween(curves) {
  const start = Math.max(...curves.map(({ points }) => points[0][0]));
  const [upper, lower] = curves.map((curve) => corners(curve).map(([time, value]) => [Math.max(time, start), value]));
  return [...upper, ...lower.reverse()];
}

// The vertical axis. A linear one ignores the first 3% of the time, whose values are often far off and would flatten
// the rest of the curve.
function valueAxis({ title, scale }, curves, [start, end]) {
  const values = (from) => curves.flatMap(({ points }) => {
    const first = points.findIndex(([time]) => time > from);
    return points.slice(first < 0 ? -1 : Math.max(first - 1, 0)).map((point) => point[1]);
  });
  if (scale === "count") return { title, range: [0, Math.max(1, ...values(start)) * 1.08], format: formatCompact, leastStep: 1 };
  if (scale === "log") {
    const range = [Math.floor(Math.min(...values(start)) - 0.01), Math.ceil(Math.max(...values(start)) + 0.01)];
    return { title, range, format: (power) => `1e${Math.round(power)}`, leastStep: 1 };
  }
  // The earliest values are often far off, and would flatten the rest of the chart.
  const ignoredShareOfTime = 0.03;
  return { title, range: padded(values(start + ignoredShareOfTime * (end - start)), 0.08), format: formatPrecise };
}

// A chart over time. A curve is { points, colour, steps, area }, and a dot is [time, value, colour, tooltip].
function timeChart({ width, height = 220, title, scale, curves, dots = [], gap, span, timeTitle = "Time", emptyText }) {
  const scaled = ([time, value]) => [time, scale === "log" && isFiniteNumber(value) ? Math.log10(value) : value];
  const drawn = curves
    .map((curve) => ({ ...curve, points: curve.points.map(scaled).filter((point) => isFiniteNumber(point[1])) }))
    .filter(({ points }) => points.length > 0);
  if (drawn.length === 0) return emptyMessage(emptyText);
  const [unit, unitName] = TIME_UNITS.find(([size]) => span[1] - span[0] >= 3 * size || size === 1);
  const range = [span[0] / unit, Math.max(span[1], span[0] + 1e-3) / unit];
  const x = { title: `${timeTitle} (${unitName})`, range, format: (time) => formatPrecise(span[0] < 0 ? -time : time) };
  return chartFrame({ width, height, label: `${title} over time`, x, y: valueAxis({ title, scale }, drawn, span) }, (toX, toY) => {
    const path = (points) => `M${points.map(([time, value]) => `${toX(time / unit)} ${toY(value)}`).join("L")}`;
    const floor = ({ points }) => [[points[points.length - 1][0], 0], [points[0][0], 0]];
    const dot = ([time, value, colour, tip]) =>
      svgElement("circle", { class: `dot ${colour}`, cx: toX(time / unit), cy: toY(value), r: 4.5 },
        svgElement("title", {}, tip || formatPrecise(value)));
    return [
      gap && drawn.length === 2 && svgElement("path", { class: "area grey", d: path(areaBetween(drawn)) }),
      drawn.map((curve) => [
        curve.area && svgElement("path", { class: `area ${curve.colour}`, d: path([...corners(curve), ...floor(curve)]) }),
        curve.points.length === 1
          ? dot([...curve.points[0], curve.colour])
          : svgElement("path", { class: `curve ${curve.colour}`, d: path(corners(curve)) }),
      ]),
      dots.map(dot),
    ];
  });
}

// A heat map of the open nodes by depth and bound. Darker cells hold more nodes.
function treeChart(tree, width) {
  const step = tree.bound_step || Math.max(Math.abs(tree.least_bound), 1) / 1000;
  const bottom = tree.least_bound - (tree.bound_step ? 0 : step / 2);
  const maxCount = Math.max(...tree.cells.map((cell) => cell[2]));
  const deepest = (1 + Math.max(7, ...tree.cells.map((cell) => cell[0]))) * tree.depth_step;
  const x = { title: "Depth", range: [0, deepest], format: formatInteger, leastStep: 1 };
  const lowest = tree.bound_step ? bottom : bottom - 7.5 * step;
  const y = { title: "Bound", range: [lowest, lowest + 16 * step], format: formatPrecise };
  return chartFrame({ width, height: 220, label: "Open nodes by depth and bound", x, y }, (toX, toY) =>
    tree.cells.map(([column, row, count]) => {
      const [depth, bound] = [column * tree.depth_step, bottom + row * step];
      const size = { width: toX(depth + tree.depth_step) - toX(depth) - 1, height: toY(bound) - toY(bound + step) - 1 };
      const opacity = (0.12 + 0.88 * Math.sqrt(count / maxCount)).toFixed(2);
      return svgElement("rect", { class: "cell", x: toX(depth), y: toY(bound + step), ...size, rx: 1.5, opacity },
        svgElement("title", {}, `About ${formatInteger(count)} at depth ${depth}, bound ${formatPrecise(bound)}`));
    }));
}
