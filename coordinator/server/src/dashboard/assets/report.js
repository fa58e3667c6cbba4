// A saved report, drawn from the data inside its page.
/* global patchChildren, jobView */
"use strict";

const savedJob = JSON.parse(document.getElementById("job").textContent);

function drawReport() {
  patchChildren(document.querySelector("main"), jobView(savedJob, []));
}

document.title = `${savedJob.name} · Branchwork report`;
window.addEventListener("resize", drawReport);
drawReport();
