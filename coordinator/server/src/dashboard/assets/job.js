// The view of one job, which the live dashboard and the saved report share.
/* global element, isFiniteNumber, formatPrecise, formatCompact, formatInteger, formatPercent, formatDuration, formatClockTime */
/* global card, tiles, table, meter, emptyMessage */
/* global chartWidths, legend, timeChart, treeChart */
/* exported jobView, stateBadge, hasEnded */
"use strict";

const STATE_COLOURS = {
  running: "blue", queued: "grey", waiting: "amber", paused: "amber", failed: "red", numerical_failure: "red",
  optimal: "green", infeasible: "green", unbounded: "green",
};

const hasEnded = (job) => job.state === "finished" || job.state === "failed";

function stateBadge(job) {
  const state = job.status || job.state;
  return element("span", { class: `badge ${STATE_COLOURS[state] || "grey"}` }, state.replace("_", " "));
}

// The job's past snapshots, followed by its current state.
const snapshots = (job) => [...job.history.filter((snapshot) => snapshot.seconds < job.seconds), job];
const seriesOf = (job, field) => snapshots(job).map((snapshot) => [snapshot.seconds, snapshot[field]]);

// The growth rate of a count at each snapshot, over the preceding second or fortieth of the run, whichever is longer.
function rateOf(job, field) {
  const points = seriesOf(job, field);
  const windowSeconds = Math.max(1, job.seconds / 40);
  return points.slice(1).map(([time, count], k) => {
    const [earlier, before] = points.slice(0, k + 1).findLast((point) => point[0] <= time - windowSeconds) || points[0];
    return [time, Math.max(0, count - before) / (time - earlier)];
  });
}

function finder(solution) {
  if (solution.worker === 0) return "";
  return ` on worker ${solution.worker}${solution.host ? ` (${solution.host})` : ""}`;
}

function convergenceCard(job, width) {
  const found = job.solutions.map((solution) => [Math.min(solution.seconds, job.seconds), solution.objective]);
  const objective = job.discrete ? [...found, [job.seconds, job.objective]] : seriesOf(job, "objective");
  const dots = job.solutions.map((solution, k) =>
    [...found[k], "blue", `${formatPrecise(solution.objective)} by ${solution.technique}${finder(solution)}`]);
  const name = job.discrete ? "Incumbent" : "Objective";
  const hasBound = job.discrete || job.history.some((snapshot) => isFiniteNumber(snapshot.bound));
  const curves = [{ points: objective, colour: "blue", steps: job.discrete }];
  if (hasBound) curves.push({ points: seriesOf(job, "bound"), colour: "amber", steps: true });
  return card(hasBound ? `${name} and bound` : name, hasBound && legend([name, "blue"], ["Bound", "amber"], ["Gap", "grey area"]),
    timeChart({ width, height: 260, title: "Objective", curves, dots, gap: true, span: [0, job.seconds],
      emptyText: "No objective or bound yet." }));
}

function countCard(job, width, title, axis, curve) {
  const curves = [{ area: true, ...curve }];
  return card(title, null,
    timeChart({ width, title: axis, scale: "count", curves, span: [0, job.seconds], emptyText: "Nothing yet." }));
}

function treeCard(job, width) {
  if (!job.tree) return card("Open tree", null,
    emptyMessage(hasEnded(job) ? "The search ended before its tree was seen." : "There is no tree yet."));
  const when = hasEnded(job) ? ` at its widest, after ${formatDuration(job.tree.seconds)}` : "";
  const caption = `${formatInteger(job.tree.open)} nodes${when}`;
  return card("Open tree", element("span", { class: "legend" }, caption), treeChart(job.tree, width));
}

function solutionsCard(job) {
  const columns = [
    ["Time", (solution) => formatDuration(solution.seconds), "number"],
    ["Objective", (solution) => formatPrecise(solution.objective), "number"],
    ["Technique", (solution) => solution.technique],
    ["Found by", finder],
  ];
  return card("Solutions", null,
    job.solutions.length > 0
      ? table("Solutions", columns, [...job.solutions].reverse())
      : emptyMessage("No solution has been found."));
}

function mipCards(job, width) {
  return [
    treeCard(job, width),
    countCard(job, width, "Open nodes", "Nodes", { points: seriesOf(job, "open"), colour: "amber" }),
    countCard(job, width, "Nodes solved", "Nodes", { points: seriesOf(job, "nodes"), colour: "blue" }),
    countCard(job, width, "Speed", "Nodes per second", { points: rateOf(job, "nodes"), colour: "green" }),
    solutionsCard(job),
    countCard(job, width, "Threads at work", "Threads", { points: seriesOf(job, "busy_threads"), colour: "grey", steps: true }),
  ];
}

function continuousCards(job, width) {
  const curves = [{ points: seriesOf(job, "infeasibility"), colour: "amber" }];
  return [
    card("Infeasibility", null,
      timeChart({ width, title: "Infeasibility", scale: "log", curves, span: [0, job.seconds],
        emptyText: "No infeasible iterate was seen." })),
    countCard(job, width, "Iterations", "Iterations", { points: seriesOf(job, "iterations"), colour: "blue" }),
  ];
}

function logLine(job, { note, row, found_by: foundBy }) {
  if (!row) return note;
  const fields = job.discrete
    ? [["nodes", formatInteger(row.nodes), 11], ["open", formatInteger(row.open), 9],
      ["incumbent", formatPrecise(row.objective), 13], ["bound", formatPrecise(row.bound), 13]]
    : [["iterations", formatInteger(row.iterations), 11], ["objective", formatPrecise(row.objective), 14],
      ["infeasibility", formatPrecise(row.infeasibility), 13]];
  const cells = fields.map(([label, value, width]) => `${label} ${value.padEnd(width)}`);
  return `${foundBy ? "*" : " "}${formatDuration(row.seconds).padStart(11)}  ${cells.join(" ")} ${foundBy || ""}`.trimEnd();
}

function jobTiles(job) {
  const speed = hasEnded(job) ? job.nodes / job.seconds : job.nodes_per_second;
  const own = job.discrete
    ? [["Nodes solved", formatInteger(job.nodes)], ["Open nodes", formatInteger(job.open)],
      ["Nodes per second", formatCompact(speed)]]
    : [["Iterations", formatInteger(job.iterations)]];
  const ended = job.discrete ? ["Iterations", formatInteger(job.iterations)] : ["Method", job.method || "–"];
  const last = hasEnded(job) ? ended : ["Threads", `${job.busy_threads} of ${job.threads}`];
  return tiles([
    [job.discrete ? "Incumbent" : "Objective", formatPrecise(job.objective)],
    ["Bound", formatPrecise(job.bound)], ["Gap", formatPercent(job.gap)],
    ...own, ["Time", formatDuration(job.seconds)], last,
  ]);
}

function jobNotice(job) {
  const [colour, ...text] = {
    failed: ["red", `The job failed: ${job.error}`],
    waiting: ["amber", "The job is waiting for a worker. ", element("a", { href: "#/workers" }, "Add one.")],
    queued: ["grey", "The job is queued: other jobs have all the threads."],
  }[job.state] || [];
  return element("p", { class: `notice ${colour}`, hidden: !colour && "" }, text);
}

function jobView(job, buttons) {
  const { full, half } = chartWidths();
  const about = `Job ${job.id} · ${job.maximise ? "maximise" : "minimise"} · ` +
    `${formatInteger(job.rows)} rows, ${formatInteger(job.columns)} columns, ` +
    `${formatInteger(job.nonzeros)} nonzeros · submitted ${formatClockTime(job.submitted_at)}`;
  const done = isFiniteNumber(job.done) && element("span", { class: "row faint" },
    "Estimated share done", meter(job.done, "Estimated share done"));
  return [
    element("div", { class: "title" },
      element("div", { class: "row" }, element("h1", {}, job.name || "Unnamed model"), stateBadge(job)),
      element("div", { class: "row" }, buttons)),
    element("div", { class: "title" }, element("p", { class: "faint" }, about), done),
    jobNotice(job),
    jobTiles(job),
    convergenceCard(job, full),
    element("div", { class: "grid" }, job.discrete ? mipCards(job, half) : continuousCards(job, half)),
    card("Log", null, job.log.length > 0
      ? element("pre", { tabindex: 0, role: "group", "aria-label": "Log" }, job.log.map((line) => logLine(job, line)).join("\n"))
      : emptyMessage("The log is empty.")),
  ];
}
