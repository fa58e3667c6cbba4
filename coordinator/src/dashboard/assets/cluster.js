// The list of jobs, and the workers.
/* global element, precise, brief, whole, percent, duration, clockTime, card, tiles, table, meter, empty */
/* global chartWidths, legend, timeChart, stateBadge, hasEnded */
/* exported jobsView, workersView */
"use strict";

// Below this busy share, the threads that are there already lack work.
const SATURATED = 0.85;

function clusterTiles({ jobs, cluster }) {
  const count = (...states) => whole(jobs.filter((job) => states.includes(job.state)).length);
  return tiles([
    ["Running jobs", count("running")], ["Queued jobs", count("queued", "waiting")],
    ["Workers", whole(cluster.workers)], ["Threads", whole(cluster.threads)],
    ["Busy share", percent(cluster.busy_threads / cluster.threads, 0)], ["Threads in demand", whole(cluster.demand_threads)],
  ]);
}

function jobsView(data) {
  const columns = (...own) => [
    ["Job", (job) => job.id, "number optional"],
    ["Name", (job) => element("a", { href: `#/jobs/${job.id}` }, job.name || "Unnamed model")],
    ["State", stateBadge],
    ["Objective", (job) => precise(job.objective), "number optional"],
    ["Gap", (job) => percent(job.gap), "number"],
    ["Nodes", (job) => whole(job.nodes), "number optional"],
    ["Time", (job) => duration(job.seconds), "number optional"],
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
      : empty("Nothing is running. Start a job with ", element("code", {}, "branchwork submit model.mps"))),
    card("Finished", null, ended.length > 0
      ? table("Finished jobs", columns(["Ended", (job) => clockTime(job.ended_at), "optional"]), ended)
      : empty("No job has finished yet.")),
  ];
}

function verdict({ threads, busy_threads: busy, demand_threads: demand }) {
  if (demand === 0) return "Not now: no job is running.";
  if (threads === 0) return "Yes: jobs are waiting, and there is no worker.";
  if (busy / threads < SATURATED) return `Probably not: the threads that are here are only ${percent(busy / threads, 0)} busy.`;
  if (demand <= threads) return "Not yet: the threads are busy, but the jobs have little work to spare.";
  return `Yes: the threads are ${percent(busy / threads, 0)} busy, and the jobs could use about ${whole(demand)} of them.`;
}

function timelineCard({ cluster, timeline }, width) {
  const moments = [...timeline.history, cluster];
  const over = (field) => moments.map((moment) => [moment.time - cluster.time, moment[field]]);
  const colours = { joined: "green", left: "grey", lost: "red" };
  const dots = timeline.changes.map((change) => {
    const after = moments.find((moment) => moment.time >= change.time) || cluster;
    return [change.time - cluster.time, after.threads, colours[change.event], `Worker ${change.worker} (${change.host}) ${change.event}`];
  });
  const curves = [{ points: over("busy_threads"), colour: "amber", area: true }, { points: over("threads"), colour: "blue", steps: true }];
  const key = legend(["Connected", "blue"], ["Busy", "amber"], ["Joined", "green dot"], ["Left", "grey dot"], ["Lost", "red dot"]);
  const span = [Math.min(moments[0].time - cluster.time, -1), 0];
  return card("Threads over time", key, timeChart({ width, title: "Threads", scale: "count", curves, dots, span, timeTitle: "Time ago" }));
}

function workersView(data) {
  const { cluster, workers, timeline } = data;
  const workerColumns = [
    ["Worker", (worker) => worker.id, "number"],
    ["Host", (worker) => `${worker.host}${worker.leaving ? " (leaving)" : ""}`],
    ["Process", (worker) => worker.process, "number optional"],
    ["Threads", (worker) => worker.threads, "number"],
    ["Busy share", (worker) => meter(worker.busy_share, "Busy share")],
    ["Nodes per second", (worker) => brief(Math.round(worker.nodes_per_second)), "number"],
    ["Nodes", (worker) => whole(worker.nodes), "number optional"],
    ["Joined", (worker) => clockTime(worker.joined_at), "optional"],
  ];
  const changeColumns = [
    ["Time", (change) => clockTime(change.time)],
    ["Event", (change) => element("span", { class: `badge ${{ joined: "green", lost: "red" }[change.event] || "grey"}` }, change.event)],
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
    card("Would one more machine help?", null, element("p", {}, verdict(cluster)), command),
    timelineCard(data, chartWidths().full),
    card("Connected", null, workers.length > 0 ? table("Workers", workerColumns, workers) : empty("No worker is connected.")),
    card("Joins and losses", null, timeline.changes.length > 0
      ? table("Joins and losses", changeColumns, [...timeline.changes].reverse())
      : empty("No worker has joined yet.")),
  ];
}
