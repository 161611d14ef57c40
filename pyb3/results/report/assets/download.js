// Estimates as a CSV file, made in the browser.

const CSV_COLUMNS = ["area", "name", "indicator", "sex", "year", "median", "lower", "upper", "projected", "note"];
const LIKE_A_VALUE = /^(true|false)$|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s.,/-]*\d/i;

// An apostrophe keeps a spreadsheet from making a formula, a number or a date of a user's text.
// One that splits at semicolons ignores our quotation marks, so its cells are guarded too.
function textCell(text) {
  const inside = text.replace(/([;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  const guard = /^\p{L}/u.test(text) && !LIKE_A_VALUE.test(text) ? "" : "'";
  return `"${guard}${inside.replaceAll('"', '""')}"`;
}

// `names` are the variables to write; by default, all that a place has.
function csvOf(places, names) {
  const lines = places.flatMap((place) => {
    const keys = [place.area, place.name].map(textCell);
    const note = textCell([content.stamp, ...noteWords(place)].join(", "));
    return (names ?? Object.keys(place.charts)).flatMap((name) => {
      const { indicator, sex } = content.variables[name];
      return points(place.charts[name]?.estimate).map((p) =>
        [...keys, indicator, sex, p.year, p.median, p.lower, p.upper, p.projected, note].join(),
      );
    });
  });
  return [CSV_COLUMNS.join(), ...lines, ""].join("\r\n");
}

function downloadButton(label, stem, makeCsv) {
  const click = () => {
    // The first character tells Excel that this is UTF-8.
    const href = URL.createObjectURL(new Blob(["\ufeff", makeCsv()], { type: "text/csv" }));
    html("a", { href, download: `${stem.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 60)}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return html("button", { class: "button download", click }, label);
}
