// One job, for the live page and for the report.
/* global element, known, precise, brief, whole, percent, duration, clockTime, card, tiles, table, meter, empty */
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

// The history, up to the job's present state.
const moments = (job) => [...job.history.filter((moment) => moment.seconds < job.seconds), job];
const over = (job, field) => moments(job).map((moment) => [moment.seconds, moment[field]]);

// How fast a count grew, each time over the last second or the last fortieth of the run.
function rateOf(job, field) {
  const points = over(job, field);
  const reach = Math.max(1, job.seconds / 40);
  return points.slice(1).map(([time, count], k) => {
    const [earlier, before] = points.slice(0, k + 1).findLast((point) => point[0] <= time - reach) || points[0];
    return [time, Math.max(0, count - before) / (time - earlier)];
  });
}

function finder(solution) {
  if (solution.worker === 0) return "";
  return ` on worker ${solution.worker}${solution.host ? ` (${solution.host})` : ""}`;
}

function convergenceCard(job, width) {
  const found = job.solutions.map((solution) => [Math.min(solution.seconds, job.seconds), solution.objective]);
  const objective = job.discrete ? [...found, [job.seconds, job.objective]] : over(job, "objective");
  const dots = job.solutions.map((solution, k) =>
    [...found[k], "blue", `${precise(solution.objective)} by ${solution.technique}${finder(solution)}`]);
  const name = job.discrete ? "Incumbent" : "Objective";
  const hasBound = job.discrete || job.history.some((moment) => known(moment.bound));
  const curves = [{ points: objective, colour: "blue", steps: job.discrete }];
  if (hasBound) curves.push({ points: over(job, "bound"), colour: "amber", steps: true });
  return card(hasBound ? `${name} and bound` : name, hasBound && legend([name, "blue"], ["Bound", "amber"], ["Gap", "grey area"]),
    timeChart({ width, height: 260, title: "Objective", curves, dots, gap: true, span: [0, job.seconds], nothing: "No objective or bound yet." }));
}

function countCard(job, width, title, axis, curve) {
  const curves = [{ area: true, ...curve }];
  return card(title, null, timeChart({ width, title: axis, scale: "count", curves, span: [0, job.seconds], nothing: "Nothing yet." }));
}

function treeCard(job, width) {
  if (!job.tree) return card("Open tree", null, empty(hasEnded(job) ? "The search ended before its tree was seen." : "There is no tree yet."));
  const caption = `${whole(job.tree.open)} nodes${hasEnded(job) ? ` at its widest, after ${duration(job.tree.seconds)}` : ""}`;
  return card("Open tree", element("span", { class: "legend" }, caption), treeChart(job.tree, width));
}

function solutionsCard(job) {
  const columns = [
    ["Time", (solution) => duration(solution.seconds), "number"],
    ["Objective", (solution) => precise(solution.objective), "number"],
    ["Technique", (solution) => solution.technique],
    ["Found by", finder],
  ];
  return card("Solutions", null,
    job.solutions.length > 0 ? table("Solutions", columns, [...job.solutions].reverse()) : empty("No solution has been found."));
}

function discreteCards(job, width) {
  return [
    treeCard(job, width),
    countCard(job, width, "Open nodes", "Nodes", { points: over(job, "open"), colour: "amber" }),
    countCard(job, width, "Nodes solved", "Nodes", { points: over(job, "nodes"), colour: "blue" }),
    countCard(job, width, "Speed", "Nodes per second", { points: rateOf(job, "nodes"), colour: "green" }),
    solutionsCard(job),
    countCard(job, width, "Threads at work", "Threads", { points: over(job, "busy_threads"), colour: "grey", steps: true }),
  ];
}

function continuousCards(job, width) {
  const curves = [{ points: over(job, "infeasibility"), colour: "amber" }];
  return [
    card("Infeasibility", null,
      timeChart({ width, title: "Infeasibility", scale: "log", curves, span: [0, job.seconds], nothing: "No infeasible iterate was seen." })),
    countCard(job, width, "Iterations", "Iterations", { points: over(job, "iterations"), colour: "blue" }),
  ];
}

function logLine(job, { note, row, found_by: foundBy }) {
  if (!row) return note;
  const facts = job.discrete
    ? [["nodes", whole(row.nodes), 11], ["open", whole(row.open), 9], ["incumbent", precise(row.objective), 13], ["bound", precise(row.bound), 13]]
    : [["iterations", whole(row.iterations), 11], ["objective", precise(row.objective), 14], ["infeasibility", precise(row.infeasibility), 13]];
  const cells = facts.map(([label, value, room]) => `${label} ${value.padEnd(room)}`);
  return `${foundBy ? "*" : " "}${duration(row.seconds).padStart(11)}  ${cells.join(" ")} ${foundBy || ""}`.trimEnd();
}

function jobTiles(job) {
  const speed = hasEnded(job) ? job.nodes / job.seconds : job.nodes_per_second;
  const own = job.discrete
    ? [["Nodes solved", whole(job.nodes)], ["Open nodes", whole(job.open)], ["Nodes per second", brief(speed)]]
    : [["Iterations", whole(job.iterations)]];
  const ended = job.discrete ? ["Iterations", whole(job.iterations)] : ["Method", job.method || "–"];
  const last = hasEnded(job) ? ended : ["Threads", `${job.busy_threads} of ${job.threads}`];
  return tiles([
    [job.discrete ? "Incumbent" : "Objective", precise(job.objective)], ["Bound", precise(job.bound)], ["Gap", percent(job.gap)],
    ...own, ["Time", duration(job.seconds)], last,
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
  const about = `Job ${job.id} · ${job.maximise ? "maximise" : "minimise"} · ${whole(job.rows)} rows, ${whole(job.columns)} columns, ` +
    `${whole(job.nonzeros)} nonzeros · submitted ${clockTime(job.submitted_at)}`;
  const done = known(job.done) && element("span", { class: "row faint" }, "Estimated share done", meter(job.done, "Estimated share done"));
  return [
    element("div", { class: "title" },
      element("div", { class: "row" }, element("h1", {}, job.name || "Unnamed model"), stateBadge(job)),
      element("div", { class: "row" }, buttons)),
    element("div", { class: "title" }, element("p", { class: "faint" }, about), done),
    jobNotice(job),
    jobTiles(job),
    convergenceCard(job, full),
    element("div", { class: "grid" }, job.discrete ? discreteCards(job, half) : continuousCards(job, half)),
    card("Log", null, job.log.length > 0
      ? element("pre", { tabindex: 0, role: "group", "aria-label": "Log" }, job.log.map((line) => logLine(job, line)).join("\n"))
      : empty("The log is empty.")),
  ];
}
