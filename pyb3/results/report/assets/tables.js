// Plain tables, and the sortable table of places.

const FIRST_ROWS = 300;
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const searchable = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const scrolling = (label, table) =>
  html("div", { class: "scroll tall", tabindex: 0, role: "group", "aria-label": label }, table);

function tableRow(cells, kinds, labels = []) {
  const cell = (value, i) =>
    html(i ? "td" : "th", { class: kinds[i], scope: i ? null : "row", "data-label": labels[i] }, value);
  return html("tr", {}, cells.map(cell));
}

// A heading that starts with # is that of a column of numbers. A `worded` table has sentences too.
function plainTable(label, headings, rows, worded = false) {
  const kinds = headings.map((heading) => (heading.startsWith("#") ? "number" : null));
  const head = headings.map((text, i) =>
    html("th", { scope: "col", class: kinds[i] }, text.replace(/^#/, "")),
  );
  const labels = headings.map((heading, i) => kinds[i] && heading.slice(1));
  const body = html("tbody", {}, rows.map((cells) => tableRow(cells, kinds, labels)));
  return scrolling(label, html("table", { class: worded ? "worded" : null }, html("thead", {}, html("tr", {}, head)), body));
}

const placeLink = (place, text = place.name) =>
  html("a", { href: `#${place.kind}=${encodeURIComponent(place.area)}` }, text);
const noteWords = (place) => [...new Set((place.notes ?? []).map(([word]) => word))];
const noteTags = (place) => noteWords(place).map((word) => html("span", { class: "tag" }, word));
const placeCode = ({ area, name, kind }) => (area === name || (kind === "region" && area === "WORLD") ? "" : area);

function placeRow(place, { variable, year, baseYear }) {
  const chart = place.charts[variable];
  const [now, base] = [pointAt(chart?.estimate, year), pointAt(chart?.estimate, baseYear)];
  const other = pointAt(chart?.overlay, year)?.median;
  const dates = (chart?.series ?? []).flatMap(observations).filter((row) => row.included);
  return {
    place,
    chart,
    now,
    other,
    base: base?.median,
    change: now?.median / base?.median - 1,
    difference: now?.median / other - 1,
    latest: Math.floor(most(dates.map((row) => row.year))),
    words: searchable([place.name, place.area, ...noteWords(place)].join(" ")),
  };
}

function placeColumns(rows, { variable: name, year, baseYear }) {
  const variable = content.variables[name];
  const number = (id, title, key, format, kind = "number") => ({
    id, title, key, kind, cell: (row) => (Number.isFinite(key(row)) ? format(key(row)) : "–"),
  });
  const isCompared = rows.some((row) => row.chart?.overlay);
  const value = (v) => amount(v, variable);
  // A region's code is shown only to tell namesakes apart. On a phone, notes stand under the name.
  const nameCell = ({ place }) => [
    placeLink(place),
    (place.hasNamesake || (place.kind === "area" && placeCode(place))) &&
      html("span", { class: place.hasNamesake ? "muted" : "muted optional" }, ` ${place.area}`),
    noteWords(place).length && html("span", { class: "notes narrow" }, noteTags(place)),
  ];
  return [
    { id: "name", title: "Name", key: (row) => row.place.name, cell: nameCell },
    {
      ...number("now", String(year), (row) => row.now?.median),
      cell: ({ now }) => (now ? [now.projected && "* ", html("strong", {}, value(now.median))] : "–"),
    },
    { title: "90% interval", kind: "number interval", cell: (row) => interval(row.now, variable) },
    isCompared && number("other", "Compared with", (row) => row.other, value, "number optional"),
    isCompared && number("difference", "Difference", (row) => row.difference, (v) => percent(v, 1)),
    baseYear < year && number("base", String(baseYear), (row) => row.base, value, "number optional"),
    baseYear < year && number("change", `Change since ${baseYear}`, (row) => row.change, percent, "number optional"),
    { title: "Trend", kind: "optional", cell: (row) => row.chart && sparkline(row.chart.estimate, 90, 22) },
    rows.some((row) => row.latest > 0) && number("latest", "Latest data", (row) => row.latest, String, "number optional"),
    rows.some((row) => noteWords(row.place).length) && {
      id: "notes",
      title: "Notes",
      kind: "notes optional",
      key: (row) => noteWords(row.place).join() || undefined,
      cell: (row) => noteTags(row.place),
    },
  ].filter(Boolean);
}

// Rows without a value come last, in either direction.
function sortedRows(rows, key, direction) {
  const has = (row) => typeof key(row) === "string" || Number.isFinite(key(row));
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const known = rows.filter(has).sort((a, b) => direction * compare(key(a), key(b)));
  return [...known, ...rows.filter((row) => !has(row))];
}

class PlaceTable {
  constructor(container, label, places, sortedBy) {
    Object.assign(this, { container, label, places, sortedBy });
    Object.assign(this, { direction: 1, query: "", limit: FIRST_ROWS });
  }

  show(choice) {
    const variable = content.variables[choice.variable];
    this.rows = this.places.map((place) => placeRow(place, choice));
    this.columns = placeColumns(this.rows, choice);
    this.head = this.columns.map((column) => {
      const button = column.key && html("button", { click: () => this.sort(column.id) }, column.title);
      return html("th", { scope: "col", class: column.kind }, button || column.title);
    });
    this.body = html("tbody");
    this.more = html("button", { class: "button", click: () => this.showAll() });
    const table = html("table", {}, html("thead", {}, html("tr", {}, this.head)), this.body);
    replace(
      this.container,
      html(
        "p",
        { class: "caption muted" },
        `${variable.title}: ${lowerFirst(variable.unit)}.`,
        this.rows.some((row) => row.now?.projected) && " * Projected.",
        this.rows.some((row) => row.chart?.overlay) && ` Compared with: ${content.overlay}. Difference: this run against it.`,
      ),
      scrolling(this.label, table),
      this.more,
      downloadButton("Download CSV, all years", `${this.label} ${choice.variable}`, () =>
        csvOf(this.matching.map((row) => row.place), [choice.variable]),
      ),
    );
    return this.refresh();
  }

  sort(id) {
    const first = id === "name" || id === "notes" ? 1 : -1;
    this.direction = this.sortedBy === id ? -this.direction : first;
    this.sortedBy = id;
    this.refresh();
  }

  showAll() {
    this.limit = Infinity;
    this.refresh();
    this.body.rows[FIRST_ROWS].querySelector("a").focus();
  }

  // Returns the number of rows that match the search.
  refresh() {
    const words = searchable(this.query).split(/\s+/);
    const sorter = this.columns.find((column) => column.key && column.id === this.sortedBy);
    let rows = this.rows.filter((row) => words.every((word) => row.words.includes(word)));
    if (sorter) rows = sortedRows(rows, sorter.key, this.direction);
    this.columns.forEach((column, i) => {
      if (column !== sorter) this.head[i].removeAttribute("aria-sort");
      else this.head[i].setAttribute("aria-sort", this.direction > 0 ? "ascending" : "descending");
    });
    this.matching = rows;
    const kinds = this.columns.map((column) => column.kind);
    const element = (row) =>
      (row.element ??= tableRow(this.columns.map((column) => column.cell(row)), kinds));
    replace(this.body, rows.slice(0, this.limit).map(element));
    this.more.hidden = rows.length <= this.limit;
    this.more.textContent = `Show all ${fixed(rows.length, 0)}`;
    return rows.length;
  }
}
