// Elements and numbers. A string only ever becomes a text node or an attribute's value, never markup.
/* exported element, shape, morph, known, precise, brief, whole, percent, duration, clockTime, card, tiles, table, meter, empty */
"use strict";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

function element(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function shape(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Makes the parent's children equal to the wanted ones in place, which keeps focus and scrolling.
function morph(parent, wanted) {
  wanted.forEach((next, place) => {
    const old = parent.childNodes[place];
    if (!old) {
      parent.append(next);
    } else if (old.nodeName !== next.nodeName) {
      old.replaceWith(next);
    } else if (old.nodeType === Node.TEXT_NODE) {
      if (old.data !== next.data) old.data = next.data;
    } else if (!old.isEqualNode(next)) {
      old.getAttributeNames().filter((name) => !next.hasAttribute(name)).forEach((name) => old.removeAttribute(name));
      [...next.attributes].forEach(({ name, value }) => old.setAttribute(name, value));
      morph(old, [...next.childNodes]);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const known = (value) => Number.isFinite(value);

const formatter = (options) => {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (known(value) ? format.format(value + 0) : "–");
};
const whole = formatter({ maximumFractionDigits: 0 });
const brief = formatter({ notation: "compact", maximumSignificantDigits: 3 });
const plain = formatter({ maximumSignificantDigits: 8 });

function precise(value) {
  const extreme = known(value) && value !== 0 && (Math.abs(value) >= 1e10 || Math.abs(value) < 1e-4);
  return extreme ? Number(value.toPrecision(6)).toExponential() : plain(value);
}

function percent(share, decimals = 2) {
  if (!known(share)) return "–";
  return share >= 100 ? "> 9999%" : `${(100 * share).toFixed(decimals)}%`;
}

function duration(seconds) {
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
  const [large, name, small, minor] = [[86400, "d", 3600, "h"], [3600, "h", 60, "min"], [60, "min", 1, "s"]]
    .find(([size]) => seconds >= size);
  return `${Math.floor(seconds / large)} ${name} ${Math.floor((seconds % large) / small)} ${minor}`;
}

function clockTime(unixSeconds) {
  const date = new Date(1000 * unixSeconds);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

function card(title, aside, ...body) {
  const heading = element("div", { class: "row" }, element("h2", {}, title), aside);
  return element("section", { class: "card", "aria-label": title }, heading, body);
}

function tiles(facts) {
  const tile = ([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value));
  return element("dl", { class: "tiles" }, facts.map(tile));
}

// A column is its heading, what to show of a row, and its classes.
function table(label, columns, rows) {
  const headings = columns.map(([name, , classes]) => element("th", { scope: "col", class: classes }, name));
  const cells = (row) => columns.map(([, show, classes]) => element("td", { class: classes }, show(row)));
  return element("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": label },
    element("table", {},
      element("thead", {}, element("tr", {}, headings)),
      element("tbody", {}, rows.map((row) => element("tr", {}, cells(row))))));
}

function meter(share, label) {
  if (!known(share)) return "–";
  return element("span", { class: "meter" },
    element("progress", { value: share.toFixed(3), "aria-label": label }), element("span", {}, percent(share, 0)));
}

function empty(...text) {
  return element("p", { class: "empty" }, text);
}
