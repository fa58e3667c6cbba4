// Builds DOM elements. A string only ever becomes a text node or an attribute's value, never markup.
/* global isFiniteNumber, formatPercent */
/* exported element, svgElement, patchChildren, card, tiles, table, meter, emptyMessage */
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

function svgElement(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Updates the parent's children in place to equal the wanted ones, which preserves focus and scroll positions.
function patchChildren(parent, wanted) {
  wanted.forEach((next, position) => {
    const old = parent.childNodes[position];
    if (!old) {
      parent.append(next);
    } else if (old.nodeName !== next.nodeName) {
      old.replaceWith(next);
    } else if (old.nodeType === Node.TEXT_NODE) {
      if (old.data !== next.data) old.data = next.data;
    } else if (!old.isEqualNode(next)) {
      old.getAttributeNames().filter((name) => !next.hasAttribute(name)).forEach((name) => old.removeAttribute(name));
      [...next.attributes].forEach(({ name, value }) => old.setAttribute(name, value));
      patchChildren(old, [...next.childNodes]);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function card(title, aside, ...body) {
  const heading = element("div", { class: "row" }, element("h2", {}, title), aside);
  return element("section", { class: "card", "aria-label": title }, heading, body);
}

function tiles(fields) {
  const tile = ([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value));
  return element("dl", { class: "tiles" }, fields.map(tile));
}

// Each column is [heading, function from a row to the cell's content, CSS classes].
function table(label, columns, rows) {
  const headings = columns.map(([name, , classes]) => element("th", { scope: "col", class: classes }, name));
  const cells = (row) => columns.map(([, show, classes]) => element("td", { class: classes }, show(row)));
  return element("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": label },
    element("table", {},
      element("thead", {}, element("tr", {}, headings)),
      element("tbody", {}, rows.map((row) => element("tr", {}, cells(row))))));
}

function meter(share, label) {
  if (!isFiniteNumber(share)) return "–";
  return element("span", { class: "meter" },
    element("progress", { value: share.toFixed(3), "aria-label": label }), element("span", {}, formatPercent(share, 0)));
}

function emptyMessage(...text) {
  return element("p", { class: "empty" }, text);
}
