// One area or region: headline figures, chart, other indicators and tables.

const FIT_ORDER = ["u5mr", "imr", "nmr", "4q1", "10q5"];
const fitTitle = (name) =>
  name === "sex" ? "Sex ratios" : (content.variables[name]?.indicatorTitle ?? name);

function standing({ year, median, lower, upper }, { target }) {
  const side = median <= target ? "At or below it" : "Above it";
  const isUnsure = lower != null && lower <= target && target < upper;
  return `${side} in ${Math.floor(year)}${isUnsure ? ", but the interval holds it" : ""}`;
}

function headlineFigures(place, { variable: name, year, baseYear }) {
  const [chart, variable] = [place.charts[name], content.variables[name]];
  const [now, base] = [pointAt(chart.estimate, year), pointAt(chart.estimate, baseYear)];
  const other = pointAt(chart.overlay, year);
  const figure = (label, value, detail) =>
    html("div", {}, html("span", {}, label), html("strong", {}, value), html("span", {}, detail));
  const estimate = (label, point, kind = "90% interval") =>
    figure(
      label + (point?.projected ? ", projected" : ""),
      point ? amount(point.median, variable) : "–",
      point?.lower != null && `${kind} ${interval(point, variable).replaceAll(" ", "\u00a0")}`,
    );
  const compared = now && base && baseYear < year;
  return html(
    "div",
    { class: "figures" },
    estimate(`Estimate for ${year}`, now),
    compared && estimate(`Estimate for ${baseYear}`, base),
    compared && figure(`Change since ${baseYear}`, percent(now.median / base.median - 1) || "–"),
    now && variable.target && figure(`SDG target for ${content.targetYear}`, String(variable.target), standing(now, variable)),
    other && estimate(`${content.overlay}, ${year}`, other, "Bounds"),
  );
}

function otherIndicators(place, choice, choose) {
  const card = (name) => {
    const [curve, variable] = [place.charts[name].estimate, content.variables[name]];
    const point = pointAt(curve, choice.year);
    return html(
      "button",
      { "data-variable": name, "aria-pressed": String(name === choice.variable), click: () => choose(name) },
      html("span", {}, variable.title),
      html("strong", {}, point ? amount(point.median, variable) : "–"),
      html("span", { class: "muted" }, interval(point, variable)),
      sparkline(curve, 180, 40, true),
    );
  };
  // Every indicator for both sexes, and the chosen one by sex.
  const chosen = content.variables[choice.variable].indicator;
  const names = Object.keys(place.charts).filter((name) => {
    const { indicator, sex } = content.variables[name];
    return sex === "total" || indicator === chosen || !place.charts[indicator];
  });
  if (names.length === 1 && names[0] === choice.variable) return [];
  return [html("h3", {}, `All indicators in ${choice.year}`), html("div", { class: "others" }, names.map(card))];
}

// A table that is built when it is first opened.
function folded(title, headings, makeRows, worded) {
  const toggle = ({ target }) => {
    if (target.children.length === 1) target.append(plainTable(title, headings, makeRows(), worded));
  };
  return html("details", { toggle }, html("summary", {}, title));
}

function estimatesTable(chart, variable) {
  const row = (point) => [
    String(Math.floor(point.year)),
    amount(point.median, variable),
    interval(point, variable),
    ...(chart.overlay ? [amount(pointAt(chart.overlay, Math.floor(point.year))?.median, variable)] : []),
    point.projected && "projected",
  ];
  const headings = ["Year", "#Estimate", "#90% interval", ...(chart.overlay ? ["#Compared with"] : []), "Note"];
  return folded("Estimates by year", headings, () => points(chart.estimate).reverse().map(row));
}

function observationsTable(chart, variable) {
  const rows = (series) =>
    observations(series).map((row) => [
      series.name,
      row.year.toFixed(1),
      amount(row.value, variable),
      fixed(row.error, row.error < 10 ? 2 : 1),
      row.included ? "included" : `not included: ${row.reason}`,
    ]);
  const headings = ["Series", "#Date", "#Value", "#Standard error", "Use"];
  return chart.series.length && folded("Observations", headings, () => chart.series.flatMap(rows), true);
}

function biasesTable(place, name) {
  const own = (place.biases ?? []).filter(([indicator]) => indicator === name);
  const format = (logRatio) => percent(Math.expm1(logRatio), 1);
  const row = ([, series, kind, median, lower, upper]) =>
    [series, kind === "slope" ? "slope, for each year back" : kind, format(median), between(lower, upper, format)];
  const headings = ["Series", "Bias in", "#Estimate", "#90% interval"];
  return own.length && folded("Estimated biases of the series", headings, () => own.map(row), true);
}

function reductionsTable(place, name) {
  const format = (value) => fixed(value, 1);
  const rows = (place.reductions ?? [])
    .filter(([variable, , , median]) => variable === name && median != null)
    .map(([, start, end, median, lower, upper, projected]) => [
      `${Math.floor(start)}–${Math.floor(end)}${projected ? " (projected)" : ""}`,
      format(median),
      between(lower, upper, format),
    ]);
  const title = "Annual rate of reduction";
  return rows.length && [html("h3", {}, title), plainTable(title, ["Period", "#Percent a year", "#90% interval"], rows)];
}

function fitsTable(place) {
  const rank = ([indicator]) => [...FIT_ORDER, indicator].indexOf(indicator);
  const rows = [...(place.fits ?? [])]
    .sort((a, b) => rank(a) - rank(b))
    .map(([indicator, method, latest, rhat, ess]) => [
      fitTitle(indicator),
      method,
      latest && String(Math.floor(latest)),
      fixed(rhat, 3),
      fixed(ess, 0),
    ]);
  const title = "Method and diagnostics";
  const headings = ["Indicator", "Method", "#Latest data", "#R-hat", "#ESS"];
  return rows.length && [html("h3", {}, title), plainTable(title, headings, rows, true)];
}

// `heading` goes on top. A `brief` view has the figures and the chart alone.
function showPlace(container, place, choice, { heading, brief, choose }) {
  const [chart, variable] = [place.charts[choice.variable], content.variables[choice.variable]];
  const holder = html("div");
  const title = brief ? `${place.name}: ${lowerFirst(variable.title)}` : variable.title;
  replace(
    container,
    heading,
    (place.notes ?? []).length &&
      html("div", { class: "notice" }, place.notes.map(([, sentence]) => html("div", {}, sentence))),
    html("p", { class: "caption" }, html("strong", {}, title)),
    chart ? [headlineFigures(place, choice), holder] : html("p", {}, "There is no estimate of this indicator here."),
  );
  if (chart) showChart(holder, place, choice.variable, choice.year);
  if (brief) return;
  fill(container, {}, [
    chart && [estimatesTable(chart, variable), observationsTable(chart, variable)],
    biasesTable(place, choice.variable),
    otherIndicators(place, choice, choose),
    reductionsTable(place, choice.variable),
    fitsTable(place),
  ]);
}
