// The views of the job list and of the workers.
/* global element, formatPrecise, formatCompact, formatInteger, formatPercent, formatDuration, formatClockTime */
/* global card, tiles, table, meter, emptyMessage */
/* global chartWidths, legend, timeChart, stateBadge, hasEnded */
/* exported jobsView, workersView */
"use strict";

// Below this busy share, the existing threads already lack work, so more would not help.
const SATURATED_BUSY_SHARE = 0.85;

function clusterTiles({ jobs, cluster }) {
  const count = (...states) => formatInteger(jobs.filter((job) => states.includes(job.state)).length);
  return tiles([
    ["Running jobs", count("running")], ["Queued jobs", count("queued", "waiting")],
    ["Workers", formatInteger(cluster.workers)], ["Threads", formatInteger(cluster.threads)],
    ["Busy share", formatPercent(cluster.busy_threads / cluster.threads, 0)],
    ["Threads in demand", formatInteger(cluster.demand_threads)],
  ]);
}

function jobsView(data) {
  const columns = (...own) => [
    ["Job", (job) => job.id, "number optional"],
    ["Name", (job) => element("a", { href: `#/jobs/${job.id}` }, job.name || "Unnamed model")],
    ["State", stateBadge],
    ["Objective", (job) => formatPrecise(job.objective), "number optional"],
    ["Gap", (job) => formatPercent(job.gap), "number"],
    ["Nodes", (job) => formatInteger(job.nodes), "number optional"],
    ["Time", (job) => formatDuration(job.seconds), "number optional"],
    ...own,
  ];
  const [open, ended] = [data.jobs.filter((job) => !hasEnded(job)), data.jobs.filter(hasEnded)];
  open.sort((a, b) => b.priority - a.priority || a.id - b.id);
  const openColumns = columns(
    ["Priority", (job) => job.priority, "number optional"],
    ["Threads", (job) => job.busy_threads, "number optional"],
    ["Done", (job) => meter(job.done, "Estimated share done"), "optional"]);
  return [
    element("h1", {}, "Jobs"),
    clusterTiles(data),
    card("Running and queued", null, open.length > 0
      ? table("Running and queued jobs", openColumns, open)
      : emptyMessage("Nothing is running. Start a job with ", element("code", {}, "branchwork submit model.mps"))),
    card("Finished", null, ended.length > 0
      ? table("Finished jobs", columns(["Ended", (job) => formatClockTime(job.ended_at), "optional"]), ended)
      : emptyMessage("No job has finished yet.")),
  ];
}

function scalingAdvice({ threads, busy_threads: busy, demand_threads: demand }) {
  if (demand === 0) return "Not now: no job is running.";
  if (threads === 0) return "Yes: jobs are waiting, and there is no worker.";
  const share = formatPercent(busy / threads, 0);
  if (busy / threads < SATURATED_BUSY_SHARE) return `Probably not: the threads that are here are only ${share} busy.`;
  if (demand <= threads) return "Not yet: the threads are busy, but the jobs have little work to spare.";
  return `Yes: the threads are ${share} busy, and the jobs could use about ${formatInteger(demand)} of them.`;
}

function timelineCard({ cluster, timeline }, width) {
  const snapshots = [...timeline.history, cluster];
  const seriesOf = (field) => snapshots.map((snapshot) => [snapshot.time - cluster.time, snapshot[field]]);
  const colours = { joined: "green", left: "grey", lost: "red" };
  const dots = timeline.changes.map((change) => {
    const after = snapshots.find((snapshot) => snapshot.time >= change.time) || cluster;
    return [change.time - cluster.time, after.threads, colours[change.event],
      `Worker ${change.worker} (${change.host}) ${change.event}`];
  });
  const curves = [{ points: seriesOf("busy_threads"), colour: "amber", area: true },
    { points: seriesOf("threads"), colour: "blue", steps: true }];
  const key = legend(["Connected", "blue"], ["Busy", "amber"], ["Joined", "green dot"], ["Left", "grey dot"], ["Lost", "red dot"]);
  const span = [Math.min(snapshots[0].time - cluster.time, -1), 0];
  return card("Threads over time", key,
    timeChart({ width, title: "Threads", scale: "count", curves, dots, span, timeTitle: "Time ago" }));
}

function workersView(data) {
  const { cluster, workers, timeline } = data;
  const workerColumns = [
    ["Worker", (worker) => worker.id, "number"],
    ["Host", (worker) => `${worker.host}${worker.leaving ? " (leaving)" : ""}`],
    ["Process", (worker) => worker.process, "number optional"],
    ["Threads", (worker) => worker.threads, "number"],
    ["Busy share", (worker) => meter(worker.busy_share, "Busy share")],
    ["Nodes per second", (worker) => formatCompact(Math.round(worker.nodes_per_second)), "number"],
    ["Nodes", (worker) => formatInteger(worker.nodes), "number optional"],
    ["Joined", (worker) => formatClockTime(worker.joined_at), "optional"],
  ];
  const changeColumns = [
    ["Time", (change) => formatClockTime(change.time)],
    ["Event", (change) =>
      element("span", { class: `badge ${{ joined: "green", lost: "red" }[change.event] || "grey"}` }, change.event)],
    ["Worker", (change) => change.worker, "number"],
    ["Host", (change) => change.host],
    ["Threads", (change) => change.threads, "number optional"],
  ];
  const command = cluster.join_command
    ? element("div", { class: "row" }, element("code", {}, cluster.join_command),
      navigator.clipboard && element("button", { type: "button", "data-action": "copy" }, "Copy"))
    : element("p", { class: "faint" }, "This solve is local. To add machines, run it with --coordinator.");
  return [
    element("h1", {}, "Workers"),
    clusterTiles(data),
    card("Would one more machine help?", null, element("p", {}, scalingAdvice(cluster)), command),
    timelineCard(data, chartWidths().full),
    card("Connected", null, workers.length > 0
      ? table("Workers", workerColumns, workers)
      : emptyMessage("No worker is connected.")),
    card("Joins and losses", null, timeline.changes.length > 0
      ? table("Joins and losses", changeColumns, [...timeline.changes].reverse())
      : emptyMessage("No worker has joined yet.")),
  ];
}
