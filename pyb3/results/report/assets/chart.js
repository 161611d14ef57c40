// One indicator of one place as an SVG chart, with its legend and a readout of values.

// Charts open at 1990, as UN IGME's reports do.
const chartOptions = {
  area: { excluded: true, errors: true, log: false, recent: true },
  region: { log: false, recent: true },
};

function sparkline(curve, width, height, withBand) {
  const all = points(curve);
  const shown = all.at(-1).year > 1992 ? all.filter((point) => point.year >= 1990) : all;
  const [first, last] = [shown[0].year, shown.at(-1).year];
  const top = (withBand ? 1.15 : 1) * most(shown.map((point) => point.median)) || 1;
  const scales = {
    x: (year) => (1 + ((width - 2) * (year - first)) / (last - first || 1)).toFixed(1),
    y: (value) => (height - 1 - ((height - 2) * value) / top).toFixed(1),
  };
  return svg(
    "svg",
    { class: "spark", width, height, viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" },
    withBand && bandPaths(shown, scales),
    svg("path", { class: "estimate", d: line(shown, scales, (point) => point.median) }),
  );
}

// What the options leave of a chart, and the limits that hold it.
function visible(chart, options, variable) {
  const all = points(chart.estimate);
  const from = options.recent && all.at(-1).year > 1991 ? 1990 : -Infinity;
  const estimate = all.filter((point) => point.year >= from);
  const isShown = (row) => row.year >= from && (row.included || options.excluded);
  const series = chart.series
    .map((own, position) => ({ name: own.name, position, rows: observations(own).filter(isShown) }))
    .filter((own) => own.rows.length);
  const rows = series.flatMap((own) => own.rows);
  const years = [...estimate, ...rows].map((row) => row.year);
  const [first, last] = [Math.floor(least(years)) - 0.5, Math.ceil(most(years)) + 0.5];
  const overlay = points(chart.overlay).filter((p) => p.year > first && p.year < last);
  const peak = most(estimate.map((point) => point.median));
  const fitted = [
    ...estimate.flatMap((p) => [p.median, p.lower ?? p.median, Math.min(p.upper ?? 0, 2 * peak)]),
    ...overlay.map((point) => point.median),
    ...rows.filter((row) => row.included).map((row) => row.value),
  ].filter((value) => value > 0);
  // The target may stretch the axis a little, but may not flatten an area far below it.
  if (variable.target <= 2 * most(fitted)) fitted.push(variable.target);
  const [low, high] = fitted.length ? [least(fitted), most(fitted)] : [0.1, 1];
  // A stray excluded value may not flatten the rest.
  const near = rows.map((row) => row.value).filter((v) => v >= low / 3 && v <= 1.5 * high);
  const bottom = options.log ? least([low, ...near]) / 1.1 : 0;
  const top = 1.06 * most([high, ...near]);
  const outside = rows.filter((row) => row.value > top || row.value < bottom).length;
  const earlier = chart.series.flatMap(observations).filter((row) => row.year < from).length;
  return { estimate, series, overlay, first, last, bottom, top, outside, earlier, options };
}

function seriesGroup({ name, position, rows }, scales, variable, options) {
  const trace = (part) => line(part, scales, (row) => row.value);
  const spread = (part) =>
    ribbon(part, scales, (row) => row.value - 2 * row.error, (row) => row.value + 2 * row.error);
  const measured = stretches(rows, (row) => options.errors && row.included && row.error);
  const dot = (row) =>
    svg(
      "path",
      {
        class: row.included ? "dot" : "dot excluded",
        d: `M${scales.x(row.year)} ${scales.y(row.value)}${seriesShape(position)}`,
      },
      svg("title", {}, `${name}\n${row.year}: ${amount(row.value, variable)}\n${row.reason ?? ""}`),
    );
  return svg(
    "g",
    { class: "series", color: seriesColour(position), "data-series": position },
    paths("error", measured.filter((part) => part.length > 1), spread),
    paths("bar", measured.filter((part) => part.length === 1), spread),
    paths("link excluded", rows.every((row) => row.included) ? [] : [rows], trace),
    paths("link", stretches(rows, (row) => row.included), trace),
    rows.map(dot),
  );
}

function drawPlot(view, scales, variable, width, height) {
  const { box, x } = scales;
  const median = (part) => line(part, scales, (point) => point.median);
  const future = projections(view.estimate);
  const bound = (side) =>
    paths("overlay bound", stretches(view.overlay, (p) => p[side] != null), (part) =>
      line(part, scales, (point) => point[side]),
    );
  const shading = paths("future", future, (part) =>
    `M${x(part[0].year)} ${box.top}H${x(part.at(-1).year)}V${box.bottom}H${x(part[0].year)}z`,
  );
  return framed(view, scales, variable, width, height, shading, [
    bandPaths(view.estimate, scales),
    [...view.series].reverse().map((series) => seriesGroup(series, scales, variable, view.options)),
    paths("estimate", stretches(view.estimate, (point) => !point.projected), median),
    paths("projection", future, median),
    paths("overlay", view.overlay.length ? [view.overlay] : [], median),
    bound("lower"),
    bound("upper"),
    svg("path", { class: "cursor" }),
  ]);
}

function legend(view, plot) {
  const swatch = (...parts) => svg("svg", { width: 30, height: 16, "aria-hidden": "true" }, parts);
  const stroke = (kind) => svg("path", { class: kind, d: "M1 8H29" });
  const entry = (label, ...parts) => html("li", {}, html("span", {}, swatch(...parts), label));
  const hasBounds = (rows) => rows.some((point) => point.lower != null);
  let pinned = null;
  const pick = (position) => {
    plot.classList.toggle("picking", position != null);
    for (const group of plot.querySelectorAll(".series")) {
      group.classList.toggle("picked", group.dataset.series === String(position));
    }
  };
  const seriesEntry = ({ name, position }, kind) => {
    const dot = svg("path", { class: `dot ${kind}`, d: `M15 8${seriesShape(position)}` });
    const sample = svg("g", { class: "series", color: seriesColour(position) }, stroke(`link ${kind}`), dot);
    const [show, restore] = [() => pick(position), () => pick(pinned)];
    const click = (event) => {
      pinned = pinned === position ? null : position;
      for (const button of box.querySelectorAll("button")) {
        button.setAttribute("aria-pressed", pinned != null && button === event.currentTarget);
      }
      restore();
    };
    const events = { mouseenter: show, focus: show, mouseleave: restore, blur: restore, click };
    return html("li", {}, html("button", { "aria-pressed": "false", ...events }, swatch(sample), name));
  };
  const group = (title, included) => {
    const own = view.series.filter(({ rows }) => rows.some((row) => row.included) === included);
    const entries = own.map((series) => seriesEntry(series, included ? "" : "excluded"));
    return own.length && [html("h4", {}, `${title} (${own.length})`), html("ul", {}, entries)];
  };
  const box = html(
    "div",
    { class: "legend" },
    html(
      "ul",
      {},
      hasBounds(view.estimate)
        ? entry("Estimate, with 90% interval", svg("path", { class: "band", d: "M0 1h30v14H0z" }), stroke("estimate"))
        : entry("Estimate", stroke("estimate")),
      view.estimate.some((point) => point.projected) && entry("Projection", stroke("projection")),
      view.overlay.length &&
        entry(content.overlay + (hasBounds(view.overlay) ? " (dashed: bounds)" : ""), stroke("overlay")),
    ),
    group("Included series", true),
    group("Excluded series", false),
  );
  return box;
}

// The pointer and the arrow keys move a cursor along the estimate.
function followYears(plot, readout, view, scales, variable, startYear) {
  const last = view.estimate.length - 1;
  const nearest = (year) => {
    const distances = view.estimate.map((point) => Math.abs(point.year - year));
    return distances.indexOf(least(distances));
  };
  let position;
  const moveTo = (wanted) => {
    position = Math.max(0, Math.min(last, wanted));
    const point = view.estimate[position];
    const other = view.overlay.find(({ year }) => Math.floor(year) === Math.floor(point.year));
    plot.querySelector(".cursor").setAttribute("d", `M${scales.x(point.year)} 0V${scales.box.bottom}`);
    replace(
      readout,
      html("strong", {}, `${Math.floor(point.year)}: ${amount(point.median, variable)}`),
      point.lower != null && ` (${interval(point, variable)})`,
      point.projected && ", projected",
      other && `; ${content.overlay}: ${amount(other.median, variable)}`,
    );
  };
  plot.onpointermove = (event) =>
    moveTo(nearest(scales.year(event.clientX - plot.getBoundingClientRect().left)));
  plot.onkeydown = (event) => {
    const wanted = { ArrowLeft: position - 1, ArrowRight: position + 1, Home: 0, End: last }[event.key];
    if (wanted === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    moveTo(wanted);
  };
  moveTo(nearest(startYear + 0.5));
}

// Draws into a container that is on the page, since the chart takes its width from there.
function showChart(container, place, variableName, year) {
  const [chart, variable] = [place.charts[variableName], content.variables[variableName]];
  const label = `${variable.title}, ${place.name}. The left and right arrow keys read each year.`;
  const plot = html("div", { class: "plot", tabindex: 0, role: "group", "aria-label": label });
  const readout = html("p", { class: "readout", "aria-live": "polite" });
  const [note, side] = [html("p", { class: "muted" }), html("div")];
  const options = chartOptions[place.kind];
  const redraw = () => {
    const view = visible(chart, options, variable);
    const width = Math.max(plot.clientWidth, 240);
    const height = Math.round(Math.max(270, Math.min(chart.series.length ? 470 : 330, 0.6 * width)));
    const scales = makeScales(view, width, height);
    replace(plot, drawPlot(view, scales, variable, width, height));
    plot.classList.remove("picking");
    replace(side, legend(view, plot));
    replace(
      note,
      plot.querySelector(".error, .bar") && "Shading around a series: ±2 sampling errors. ",
      plot.querySelector(".dot.excluded") && "Hollow dots were left out of the fit. ",
      view.outside && `${view.outside} of them lie outside the chart. `,
      view.earlier && `${view.earlier} observation(s) lie before 1990: clear “From 1990” to see them. `,
      targetNote(view, variable),
    );
    followYears(plot, readout, view, scales, variable, year);
  };
  const option = (name, text) => checkbox(options, name, text, redraw);
  const hasData = chart.series.length > 0;
  replace(
    container,
    html(
      "div",
      { class: "options" },
      hasData && [option("excluded", "Excluded data"), option("errors", "Sampling errors")],
      option("log", "Log scale"),
      option("recent", "From 1990"),
      downloadButton("Download CSV", place.area, () => csvOf([place])),
    ),
    html("div", { class: hasData ? "chart" : "chart plain" }, html("div", {}, plot, readout, note), side),
  );
  redraw();
}
