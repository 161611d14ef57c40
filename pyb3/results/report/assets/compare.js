// Several areas or regions on one chart. The address holds the choice, so it can be passed on.

const DASHES = [null, "8 4"];
const MOST_COMPARED = 12;
const comparison = { places: [], options: { intervals: true, log: false, recent: true } };

const placeKey = (place) => `${place.kind}:${place.area}`;
const comparisonAddress = (places) =>
  `#${places.map((place) => `compare=${encodeURIComponent(placeKey(place))}`).join("&") || "compare"}`;
const fullName = (place) => (place.hasNamesake ? `${place.name} (${place.area})` : place.name);

function readComparison() {
  const keys = new Set(new URLSearchParams(location.hash.slice(1)).getAll("compare"));
  const known = new Map([...content.areas, ...content.regions].map((place) => [placeKey(place), place]));
  const places = [...keys].map((key) => known.get(key)).filter(Boolean);
  if (places.length) comparison.places = places.slice(0, MOST_COMPARED);
  return keys.size > 0;
}

const comparedStyle = (position) => ({
  class: "compared",
  color: seriesColour(position),
  "stroke-dasharray": DASHES[Math.floor(position / content.colours.length)],
});

// The limits that hold every curve, from those of each.
function comparedView(curves, variable) {
  const views = curves.map((estimate) => visible({ estimate, series: [] }, comparison.options, variable));
  const limit = (pick, name) => pick(views.map((view) => view[name]));
  const limits = { first: limit(least, "first"), last: limit(most, "last") };
  Object.assign(limits, { bottom: limit(least, "bottom"), top: limit(most, "top") });
  return { ...limits, estimates: views.map((view) => view.estimate), options: comparison.options };
}

function drawComparison(plot, places, name) {
  const variable = content.variables[name];
  const view = comparedView(places.map((place) => place.charts[name].estimate), variable);
  const width = Math.max(plot.clientWidth, 240);
  const height = Math.round(Math.max(270, Math.min(430, 0.6 * width)));
  const scales = makeScales(view, width, height);
  const median = (part) => line(part, scales, (point) => point.median);
  const curve = (estimate, i) => {
    const position = comparison.places.indexOf(places[i]);
    const end = estimate.at(-1);
    return svg(
      "g",
      comparedStyle(position),
      svg("title", {}, fullName(places[i])),
      view.options.intervals && bandPaths(estimate, scales),
      paths("observed", stretches(estimate, (point) => !point.projected), median),
      paths("projected", projections(estimate), median),
      svg("path", { class: "end", d: `M${scales.x(end.year)} ${scales.y(end.median)}${seriesShape(position)}` }),
    );
  };
  replace(plot, framed(view, scales, variable, width, height, [], view.estimates.map(curve)));
  return view;
}

function comparedEntry(place, position, choice, change) {
  const variable = content.variables[choice.variable];
  const point = pointAt(place.charts[choice.variable]?.estimate, choice.year);
  const sample = svg(
    "g",
    comparedStyle(position),
    svg("path", { class: "observed", d: "M1 8H29" }),
    svg("path", { class: "end", d: `M15 8${seriesShape(position)}` }),
  );
  const click = () => change(comparison.places.filter((other) => other !== place));
  const bounds = point?.lower != null && ` (${interval(point, variable)})`;
  return html(
    "li",
    {},
    svg("svg", { width: 30, height: 16, "aria-hidden": "true" }, sample),
    html(
      "span",
      {},
      placeLink(place, fullName(place)),
      html("br"),
      point
        ? [html("strong", {}, amount(point.median, variable)), bounds, point.projected && ", projected"]
        : "no estimate",
      noteWords(place).length && html("span", { class: "muted" }, noteWords(place).join("; ")),
    ),
    html("button", { click, "aria-label": `Remove ${fullName(place)}` }, "×"),
  );
}

function placePicker(change) {
  const group = (label, places) => {
    const free = places.filter((place) => !comparison.places.includes(place));
    const option = (place) => html("option", { value: placeKey(place) }, fullName(place));
    return free.length && html("optgroup", { label }, free.map(option));
  };
  const select = html("select", {}, group("Countries and areas", content.areas), group("Regions", content.regions));
  const click = () => {
    const chosen = [...content.areas, ...content.regions].find((place) => placeKey(place) === select.value);
    change([...comparison.places, chosen]);
  };
  const isFull = comparison.places.length >= MOST_COMPARED;
  const disabled = isFull || !select.options.length ? "" : null;
  return html(
    "div",
    { class: "search" },
    html("label", {}, "Area", select),
    html("button", { class: "button add", click, disabled }, "Add to the chart"),
    isFull && html("span", { class: "muted" }, `A chart holds up to ${MOST_COMPARED}.`),
  );
}

function showComparison(container, choice) {
  const change = (places) => {
    comparison.places = places;
    history.replaceState(null, "", comparisonAddress(places));
    showComparison(container, choice);
    container.querySelector("select").focus();
  };
  const { places, options } = comparison;
  const variable = content.variables[choice.variable];
  const drawn = places.filter((place) => place.charts[choice.variable]);
  const plot = html("div", { class: "plot", role: "img", "aria-label": `${variable.title}, by area` });
  const note = html("p", { class: "muted" });
  const redraw = () => {
    if (!drawn.length) return;
    const view = drawComparison(plot, drawn, choice.variable);
    replace(note, plot.querySelector(".projected") && "Dotted: projection. ", targetNote(view, variable));
  };
  const boxes = { intervals: "90% intervals", log: "Log scale", recent: "From 1990" };
  const entries = places.map((place, i) => comparedEntry(place, i, choice, change));
  replace(
    container,
    placePicker(change),
    places.length && [
      html("p", { class: "caption" }, html("strong", {}, variable.title)),
      html(
        "div",
        { class: "options" },
        Object.entries(boxes).map(([name, text]) => checkbox(options, name, text, redraw)),
        downloadButton("Download CSV", `compared ${choice.variable}`, () => csvOf(places, [choice.variable])),
      ),
      html(
        "div",
        { class: "chart" },
        html("div", {}, plot, note),
        html("div", { class: "chosen" }, html("h3", {}, `In ${choice.year}`), html("ul", {}, entries)),
      ),
    ],
  );
  redraw();
}
