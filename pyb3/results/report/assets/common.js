// Elements, numbers and curves. Text reaches the page only as text nodes and attributes.

const content = JSON.parse(document.getElementById("content").textContent);
const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function replace(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

const FORMATS = [0, 1, 2, 3].map(
  (digits) =>
    new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);

function fixed(value, digits) {
  if (!Number.isFinite(value)) return "";
  // The nudge rounds 12.35 up, which in binary is a little less.
  return FORMATS[digits].format(value * (1 + 1e-12)).replace(/^-(?=[0.]+$)/, "").replace("-", "−");
}

const percent = (share, digits = 0) =>
  Number.isFinite(share) ? `${share > 0 ? "+" : ""}${fixed(100 * share, digits)}%` : "";
const amount = (value, variable) => fixed(value, variable.isCount ? 0 : value < 1 ? 2 : 1);
const between = (lower, upper, format) =>
  lower == null || upper == null ? "" : `${format(lower)} to ${format(upper)}`;
const interval = (point, variable) =>
  between(point?.lower, point?.upper, (value) => amount(value, variable));
const lowerFirst = (text) => text[0].toLowerCase() + text.slice(1);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function points(curve) {
  if (!curve) return [];
  return curve.median.map((median, i) => ({
    year: Array.isArray(curve.years) ? curve.years[i] : curve.years + i,
    median,
    lower: curve.lower[i],
    upper: curve.upper[i],
    projected: curve.projected.includes(i),
  }));
}

const pointAt = (curve, year) => points(curve).find((point) => Math.floor(point.year) === year);

function observations(series) {
  const rows = series.years.map((year, i) => ({
    year,
    value: series.values[i],
    error: series.errors[i],
    included: true,
  }));
  for (const [reason, positions] of series.excluded) {
    for (const i of positions) Object.assign(rows[i], { included: false, reason });
  }
  return rows;
}

// The runs of neighbouring items that pass a test.
function stretches(items, test) {
  const found = [];
  items.forEach((item, i) => {
    if (!test(item, i)) return;
    if (i === 0 || !test(items[i - 1], i - 1)) found.push([]);
    found.at(-1).push(item);
  });
  return found;
}
