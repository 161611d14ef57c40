// The page: what is chosen, and which view the address asks for.

const SEXES = { total: "Both sexes", male: "Male", female: "Female" };

for (const kind of ["area", "region"]) {
  for (const place of content[`${kind}s`]) place.kind = kind;
  const uses = new Map();
  for (const { name } of content[`${kind}s`]) uses.set(name, (uses.get(name) ?? 0) + 1);
  for (const place of content[`${kind}s`]) place.hasNamesake = uses.get(place.name) > 1;
  const isWorld = (place) => kind === "region" && place.area === "WORLD";
  content[`${kind}s`].sort((a, b) => isWorld(b) - isWorld(a) || collator.compare(a.name, b.name));
}

const areaTable = new PlaceTable(byId("area-table"), "Countries and areas", content.areas, "name");
const regionTable = new PlaceTable(byId("region-table"), "Regions", content.regions, null);
const choice = { variable: Object.keys(content.variables)[0], year: null, baseYear: null };
let overviewKey = null;

function setOptions(select, entries, chosen) {
  replace(select, entries.map(([value, text]) => html("option", { value }, text)));
  select.value = chosen;
}

function setVariable(name) {
  const [all, chosen] = [Object.values(content.variables), content.variables[name]];
  const curves = content.areas.map((area) => area.charts[name]?.estimate).filter(Boolean);
  const shared = content.regions.map((region) => region.charts[name]?.estimate).filter(Boolean);
  const first = Math.floor(least([...curves, ...shared].map((curve) => curve.years[0] ?? curve.years)));
  const last = Math.floor(most([...curves, ...shared].map((curve) => points(curve).at(-1).year)));
  choice.variable = name;
  choice.year = Math.max(first, Math.min(last, choice.year ?? last));
  choice.baseYear = Math.max(first, 1990);
  const years = Array.from({ length: last - first + 1 }, (_, i) => String(last - i));
  const sexes = all.filter((v) => v.indicator === chosen.indicator).map((v) => [v.sex, SEXES[v.sex]]);
  setOptions(byId("indicator"), [...new Map(all.map((v) => [v.indicator, v.indicatorTitle]))], chosen.indicator);
  setOptions(byId("sex"), sexes, chosen.sex);
  setOptions(byId("year"), years.map((year) => [year, year]), choice.year);
}

function readControls() {
  const own = Object.entries(content.variables).filter(([, v]) => v.indicator === byId("indicator").value);
  const [name] = own.find(([, v]) => v.sex === byId("sex").value) ?? own[0];
  choice.year = Number(byId("year").value);
  if (name !== choice.variable) setVariable(name);
  render();
}

function choose(name) {
  setVariable(name);
  render();
  [...document.querySelectorAll(".plot")].find((plot) => plot.offsetParent)?.focus();
}

function addressedPlace() {
  const address = new URLSearchParams(location.hash.slice(1));
  return [...content.areas, ...content.regions].find((place) => address.get(place.kind) === place.area);
}

function placeHeading(place) {
  const siblings = content[`${place.kind}s`];
  const [before, after] = [-1, 1].map((step) => siblings[siblings.indexOf(place) + step]);
  const others = comparison.places.filter((other) => other !== place);
  return [
    html(
      "nav",
      { class: "steps", "aria-label": "Other places" },
      html("a", { href: `#${place.kind}s` }, `← All ${place.kind}s`),
      !byId("compare").hidden &&
        html("a", { href: comparisonAddress([place, ...others].slice(0, MOST_COMPARED)) }, "Compare"),
      before && placeLink(before, `Previous: ${before.name}`),
      after && placeLink(after, `Next: ${after.name}`),
    ),
    html(
      "h2",
      { tabindex: -1 },
      place.name,
      placeCode(place) && html("small", {}, ` ${place.area}`),
    ),
  ];
}

function reportMatches(count) {
  byId("found").textContent = `${fixed(count, 0)} of ${fixed(content.areas.length, 0)}`;
}

function renderOverview() {
  const isSingle = content.areas.length === 1;
  if (content.regions.length) showPlace(byId("world"), content.regions[0], choice, { brief: true });
  if (isSingle) {
    showPlace(byId("only-area"), content.areas[0], choice, { choose });
    byId("areas").querySelector("h2").textContent = content.areas[0].name;
    byId("search").closest(".search").hidden = true;
  }
  showComparison(byId("comparison"), choice);
  // The tables are kept while the choice stands, and with them the reader's place.
  if (overviewKey === JSON.stringify(choice)) return;
  overviewKey = JSON.stringify(choice);
  if (content.regions.length > 1) regionTable.show(choice);
  if (!isSingle) reportMatches(areaTable.show(choice));
}

function render() {
  const place = addressedPlace();
  byId("overview").hidden = Boolean(place);
  byId("place").hidden = !place;
  if (place) showPlace(byId("place"), place, choice, { heading: placeHeading(place), choose });
  else renderOverview();
  return place;
}

let lastPlace = null;

function navigate() {
  const isComparison = readComparison();
  const place = render();
  const id = place ? "place" : isComparison ? "compare" : location.hash.slice(1) || (lastPlace && `${lastPlace.kind}s`);
  const section = id && byId(id);
  const cameFrom = lastPlace && placeLink(lastPlace).hash;
  const link = section && !place && !isComparison && [...section.querySelectorAll("tbody a")].find((a) => a.hash === cameFrom);
  section?.scrollIntoView?.();
  if (link) link.focus();
  else section?.querySelector?.("h2")?.focus({ preventScroll: true });
  lastPlace = place;
}

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) render();
  drawnWidth = innerWidth;
});
addEventListener("hashchange", navigate);
for (const id of ["indicator", "sex", "year"]) byId(id).addEventListener("change", readControls);
byId("search").addEventListener("input", (event) => {
  areaTable.query = event.target.value;
  reportMatches(areaTable.refresh());
});

document.body.classList.add("ready");
setVariable(choice.variable);
navigate();
