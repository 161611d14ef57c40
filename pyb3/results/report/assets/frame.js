// What every chart shares: shapes, scales, axes, the stamp and the SDG target.

const SHAPES = [
  "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  "m-2.7-2.7h5.4v5.4h-5.4z",
  "m0-3.6l3.4 6.2h-6.8z",
  "m0-3.8l3.8 3.8l-3.8 3.8l-3.8-3.8z",
  "m0 3.6l3.4-6.2h-6.8z",
  "m-3.6 0l6.2 3.4v-6.8z",
  "m3.6 0l-6.2 3.4v-6.8z",
];
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

const seriesColour = (position) => content.colours[position % content.colours.length];
const seriesShape = (position) => SHAPES[position % SHAPES.length];

function evenTicks(low, high, count, smallestStep = 0) {
  const rough = Math.max((high - low) / count, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(i * step);
  return ticks;
}

function logTicks(low, high) {
  const ticks = [];
  for (let power = 10 ** Math.floor(Math.log10(low)); power <= high; power *= 10) {
    ticks.push(...(high / low > 1000 ? [1] : [1, 2, 5]).map((factor) => factor * power));
  }
  const inside = ticks.filter((tick) => tick >= low && tick <= high);
  return inside.length >= 3 ? inside : evenTicks(low, high, 5);
}

const line = (rows, scales, value) =>
  "M" + rows.map((row) => `${scales.x(row.year)} ${scales.y(value(row))}`).join("L") + "h0";
const ribbon = (rows, scales, lower, upper) =>
  line(rows, scales, lower) + line([...rows].reverse(), scales, upper).replace("M", "L") + "z";
const paths = (kind, parts, outline) =>
  parts.map((part) => svg("path", { class: kind, d: outline(part) }));

function bandPaths(estimate, scales) {
  const known = stretches(estimate, (p) => p.lower != null && p.upper != null);
  return paths("band", known, (part) => ribbon(part, scales, (p) => p.lower, (p) => p.upper));
}

function makeScales(view, width, height) {
  const box = { left: 44, right: width - 10, top: 20, bottom: height - 26 };
  const warp = view.options.log ? (v) => Math.log(Math.max(v, view.bottom / 10)) : (v) => v;
  const [low, high] = [warp(view.bottom), warp(view.top)];
  const perYear = (box.right - box.left) / (view.last - view.first);
  return {
    box,
    x: (year) => +(box.left + perYear * (year - view.first)).toFixed(1),
    y: (v) => +(box.bottom - ((box.bottom - box.top) * (warp(v) - low)) / (high - low)).toFixed(1),
    year: (x) => view.first + (x - box.left) / perYear,
  };
}

function axes(view, { box, x, y }) {
  const values = view.options.log ? logTicks(view.bottom, view.top) : evenTicks(0, view.top, 7);
  const years = evenTicks(view.first, view.last, Math.min(10, (box.right - box.left) / 55), 1);
  return [
    values.flatMap((value) => [
      svg("path", { class: "grid", d: `M${box.left} ${y(value)}H${box.right}` }),
      svg("text", { x: box.left - 6, y: y(value) + 4, "text-anchor": "end" }, COMPACT.format(value)),
    ]),
    years.flatMap((year) => [
      svg("path", { class: "axis", d: `M${x(year)} ${box.bottom}v5` }),
      svg("text", { x: x(year), y: box.bottom + 19, "text-anchor": "middle" }, String(year)),
    ]),
    svg("path", { class: "axis", d: `M${box.left} ${box.bottom}H${box.right}` }),
  ].flat();
}

// Each stretch of projected years, joined to the years beside it.
const projections = (estimate) =>
  stretches(estimate, (_, i) => [i - 1, i, i + 1].some((near) => estimate[near]?.projected));

const targetLabel = (variable) => `SDG target for ${content.targetYear}: ${variable.target}`;
const targetNote = (view, variable) =>
  variable.target > view.top && `The SDG target of ${variable.target} lies above the chart. `;

// The axes, the stamp and the target, around what a chart draws.
function framed(view, scales, variable, width, height, behind, marks) {
  const { box, y } = scales;
  const area = { x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top };
  const hasTarget = variable.target <= view.top;
  const labelY = y(variable.target) + (y(variable.target) > box.bottom - 18 ? -5 : 14);
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" },
    behind,
    axes(view, scales),
    svg("text", { x: 0, y: 11 }, variable.unit),
    hasTarget && svg("path", { class: "target", d: `M${box.left} ${y(variable.target)}H${box.right}` }),
    // An inner svg element clips what it holds.
    svg("svg", { ...area, viewBox: Object.values(area).join(" ") }, ...marks),
    hasTarget && svg("text", { class: "target-label", x: box.left + 4, y: labelY }, targetLabel(variable)),
    svg("text", { class: "stamp", x: box.right, y: width < 480 ? 27 : 11, "text-anchor": "end" }, content.stamp),
  );
}

function checkbox(options, name, text, redraw) {
  const change = (event) => {
    options[name] = event.target.checked;
    redraw();
  };
  const checked = options[name] ? "" : null;
  return html("label", {}, html("input", { type: "checkbox", name, checked, change }), ` ${text}`);
}
