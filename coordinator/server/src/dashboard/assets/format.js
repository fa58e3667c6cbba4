// Formats numbers, durations and times for display. A missing value is shown as a dash.
/* exported isFiniteNumber, formatInteger, formatCompact, formatPrecise, formatPercent, formatDuration, formatClockTime */
"use strict";

const isFiniteNumber = (value) => Number.isFinite(value);

const formatter = (options) => {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (isFiniteNumber(value) ? format.format(value + 0) : "–");
};
const formatInteger = formatter({ maximumFractionDigits: 0 });
const formatCompact = formatter({ notation: "compact", maximumSignificantDigits: 3 });
const formatPlain = formatter({ maximumSignificantDigits: 8 });

function formatPrecise(value) {
  const extreme = isFiniteNumber(value) && value !== 0 && (Math.abs(value) >= 1e10 || Math.abs(value) < 1e-4);
  return extreme ? Number(value.toPrecision(6)).toExponential() : formatPlain(value);
}

function formatPercent(share, decimals = 2) {
  if (!isFiniteNumber(share)) return "–";
  return share >= 100 ? "> 9999%" : `${(100 * share).toFixed(decimals)}%`;
}

function formatDuration(seconds) {
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
  const [large, name, small, minor] = [[86400, "d", 3600, "h"], [3600, "h", 60, "min"], [60, "min", 1, "s"]]
    .find(([size]) => seconds >= size);
  return `${Math.floor(seconds / large)} ${name} ${Math.floor((seconds % large) / small)} ${minor}`;
}

function formatClockTime(unixSeconds) {
  const date = new Date(1000 * unixSeconds);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}
