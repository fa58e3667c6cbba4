// The live dashboard: its event stream from the coordinator, its routing by URL fragment, and its buttons.
/* global element, patchChildren, isFiniteNumber, emptyMessage, jobView, jobsView, workersView, hasEnded */
"use strict";

const RETRY_MILLISECONDS = 1000;
// The coordinator sends events twice a second, so a stream that is silent for this long is considered lost.
const STREAM_TIMEOUT_MILLISECONDS = 8000;
const MAX_LOG_LINES = 3000;

const main = document.querySelector("main");
// `link` is the state of the connection: "connecting", "live", "lost", or "locked" if a token is needed.
const page = { data: null, link: "connecting", errorMessage: "", stream: null };

function route() {
  const [, view, job] = /^#\/(\w+)(?:\/(\d+))?/.exec(location.hash) || [];
  return { view: view === "workers" ? "workers" : "jobs", job };
}

function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  return fetch(path, { ...options, headers: token ? { Authorization: `Bearer ${token}` } : {} });
}

function buttons(job) {
  const button = (action, label, attributes) => element("button", { type: "button", "data-action": action, ...attributes }, label);
  const offline = page.link !== "live" && "";
  const stopped = job.state === "paused" || job.state === "failed";
  const hasSolution = isFiniteNumber(job.objective) && (job.discrete || hasEnded(job));
  return [
    button("solution", "Download solution", { disabled: hasSolution ? offline : "" }),
    button("report", "Save report", { disabled: offline }),
    job.state !== "finished" && button(stopped ? "resume" : "pause", stopped ? "Resume" : "Pause", { disabled: offline }),
    !hasEnded(job) && button("cancel", "Cancel", { class: "red", disabled: offline }),
  ];
}

function signInView() {
  const hint = sessionStorage.getItem("token") ? "That is not this coordinator's token." : "This coordinator asks for its token.";
  return [element("form", { class: "card" },
    element("h1", {}, "Sign in"),
    element("label", { for: "token", class: "faint" }, hint),
    element("input", { id: "token", type: "password", autocomplete: "current-password", required: "", pattern: "\\s*[!-~]+\\s*" }),
    element("button", {}, "Continue"))];
}

function view() {
  const { data } = page;
  if (page.link === "locked") return signInView();
  if (!data) return [emptyMessage(page.link === "lost" ? "There is no connection to the coordinator." : "Loading…")];
  if (route().view === "workers") return workersView(data);
  if (!route().job) return jobsView(data);
  if (!data.job) return [emptyMessage(`There is no job ${route().job}. `, element("a", { href: "#/jobs" }, "See all jobs."))];
  return jobView({ ...data.job, history: data.history, solutions: data.solutions, tree: data.tree, log: data.log }, buttons(data.job));
}

function banner() {
  const { data } = page;
  if (page.link !== "lost" || !data) return page.errorMessage;
  const isOver = !data.cluster.join_command && data.jobs.every(hasEnded);
  return isOver ? "The solve has ended, and its dashboard with it." : "The connection is lost. This is the last data received; trying again…";
}

function render() {
  const before = main.querySelector("pre");
  const followsLog = !before || before.scrollTop + before.clientHeight >= before.scrollHeight - 8;
  patchChildren(main, view());
  const log = main.querySelector("pre");
  if (log && followsLog) log.scrollTop = log.scrollHeight;
  main.classList.toggle("stale", page.link === "lost");
  const status = { connecting: "Connecting", live: "Live", lost: "Disconnected", locked: "Signed out" }[page.link];
  patchChildren(document.getElementById("link"), [new Text(status)]);
  document.getElementById("link").className = page.link;
  patchChildren(document.getElementById("banner"), [new Text(banner())]);
  document.getElementById("banner").hidden = !banner();
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#/${route().view}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  document.title = `${main.querySelector("h1") ? `${main.querySelector("h1").textContent} · ` : ""}Branchwork`;
}

// Passes each server-sent event to `onEvent`, and returns when the stream ends.
async function readEvents(response, onEvent) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (rest + chunk.value).split("\n\n");
    rest = events.pop();
    for (const [, name, text] of events.map((event) => /^event: ?(\w+)\ndata: ?([^]*)$/.exec(event)).filter(Boolean)) {
      onEvent(name, JSON.parse(text));
    }
  }
}

// Returns a handler that collects events. Each batch ends with the "cluster" event, and only complete batches are
// shown.
function eventCollector() {
  const data = { log: [] };
  return (name, part) => {
    data[name] = name === "log" ? [...data.log, ...part].slice(-MAX_LOG_LINES) : part;
    if (name !== "cluster") return;
    Object.assign(page, { data: { ...data }, link: "live" });
    if (!part.join_command && !location.hash) location.replace("#/jobs/1");
    if (!document.hidden) render();
  };
}

async function connect() {
  if (page.stream) page.stream.abort();
  const stream = page.stream = new AbortController();
  const onEvent = eventCollector();
  let [link, timer] = ["lost", setTimeout(() => stream.abort(), STREAM_TIMEOUT_MILLISECONDS)];
  try {
    const response = await request(`api/stream${route().job ? `?job=${route().job}` : ""}`, { signal: stream.signal });
    if (response.status === 401) link = "locked";
    await readEvents(response, (name, part) => {
      clearTimeout(timer);
      timer = setTimeout(() => stream.abort(), STREAM_TIMEOUT_MILLISECONDS);
      onEvent(name, part);
    });
  } catch (error) {
    if (!(error instanceof TypeError || error instanceof DOMException)) console.error(error);
  }
  clearTimeout(timer);
  if (page.stream !== stream) return;
  Object.assign(page, { link });
  render();
  if (link === "locked") document.getElementById("token").focus();
  else setTimeout(() => page.stream === stream && connect(), RETRY_MILLISECONDS);
}

async function perform(action) {
  if (action === "copy") return navigator.clipboard.writeText(page.data.cluster.join_command);
  const extension = { solution: "sol", report: "html" }[action];
  const { job } = route();
  const response = await request(`api/jobs/${job}/${action}`, { method: extension ? "GET" : "POST" });
  if (!response.ok) throw new Error((await response.json()).error);
  if (!extension) return undefined;
  const file = URL.createObjectURL(await response.blob());
  element("a", { href: file, download: `job-${job}.${extension}` }).click();
  return setTimeout(() => URL.revokeObjectURL(file), 60000);
}

main.addEventListener("click", ({ target }) => {
  const { action } = target.dataset;
  if (!action || (action === "cancel" && !confirm("End this job with its best solution so far?"))) return;
  perform(action).then(() => "", (error) => `That did not work: ${error.message}`).then((errorMessage) => {
    page.errorMessage = errorMessage;
    render();
  });
});

main.addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", document.getElementById("token").value.trim());
  connect();
});

window.addEventListener("hashchange", () => {
  Object.assign(page, { data: null, errorMessage: "" });
  render();
  main.focus({ preventScroll: true });
  connect();
});

document.getElementById("theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
  localStorage.setItem("theme", dataset.theme);
});

window.addEventListener("resize", render);
if (localStorage.getItem("theme")) document.documentElement.dataset.theme = localStorage.getItem("theme");
render();
connect();
