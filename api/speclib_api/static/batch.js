// A batch as one table of queries, or of compounds, beside the hits of the chosen one.

import { checkbox, counted, el, empty, input, load, row, select, soft, spread } from "./dom.js";
import { rowDownloads } from "./downloads.js";
import { hitsView, percent, qText, scoreText } from "./hits.js";
import { fixed, sorted, table } from "./table.js";

// A held arrow key must not ask the server about every row that it passes.
const SETTLE_MILLISECONDS = 80;
const OF_THE_HIT = ["formula", "cas", "inchikey", "algorithm", "score", "library", "library_version", "spectrum_no"];
const OF_THE_QUERY = ["query_no", "query_file", "query_name", "retention_time", "precursor_mz"];
const SEARCHED = ["query_file", "query_name", "compound", "formula", "cas", "inchikey"];

const acceptedAt = (fdr) => (each) => each.q_value != null && each.q_value <= fdr;
const FILTERS = {
  "All queries": () => true,
  "With a hit": (each) => each.hit,
  "With no hit": (each) => !each.hit,
};
const FDR_FILTERS = {
  "Accepted at 1% FDR": acceptedAt(0.01),
  "Accepted at 5% FDR": acceptedAt(0.05),
  "Not accepted at 5% FDR": (each) => !acceptedAt(0.05)(each),
};

/** An mzML scan is named like "controllerType=0 controllerNumber=1 scan=7". Keep what tells it from the others. */
function shortName(name) {
  return name?.replace(/\b(controllerType|controllerNumber|sample|period|process)=\d+ (?=\w+=)/g, "");
}

/** Runs differ at the end of their names, so style.css shortens this from its start. */
const fileLabel = (path) => el("bdi", { title: path }, path.replace(/\.\w+(\.gz)?$/i, ""));

function rowsOf(queries, best, isIdentified) {
  const bestOf = new Map(best.map((hit) => [hit.query_no, hit]));
  const keys = [...OF_THE_HIT, ...(isIdentified ? ["probability", "q_value"] : [])];
  return queries.map(({ name, query_file, retention_time, precursor_mz }, at) => {
    const hit = bestOf.get(at + 1);
    const query = { query_no: at + 1, query_file, query_name: name, retention_time, precursor_mz };
    const ofHit = Object.fromEntries(keys.map((key) => [key, hit?.[key]]));
    return { ...query, ...ofHit, label: shortName(name), compound: hit && (hit.name ?? "No name"), hit };
  });
}

/** The best query of each compound. Spectra do not tell stereoisomers apart, so those count as one. */
function byCompound(rows) {
  const scaled = ({ score, mf }) => (mf == null ? score : score / 1000);
  const better = (a, b) => (b.probability ?? 0) - (a.probability ?? 0) || scaled(b.hit) - scaled(a.hit);
  const found = new Map();
  for (const each of rows.filter(({ hit }) => hit).sort(better)) {
    const { inchikey, name, formula, library, spectrum_no } = each.hit;
    const key = inchikey?.slice(0, 14) ?? JSON.stringify(name ? [name.toLowerCase(), formula] : [library, spectrum_no]);
    if (!found.has(key)) found.set(key, { ...each, queries: 0 });
    found.get(key).queries++;
  }
  return [...found.values()];
}

function columnsFor(isIdentified, isGrouped) {
  const query = [
    ["query_no", "#"],
    ["query_file", "File", fileLabel],
    ["label", "Query"],
    ["retention_time", "RT", fixed(2)],
    ["precursor_mz", "Precursor", fixed(4)],
  ];
  const merit = isIdentified
    ? [["probability", "Prob.", percent], ["q_value", "q", qText]]
    : [["score", "Score", (score, { hit }) => scoreText(score, hit)]];
  if (isGrouped) return [["compound", "Compound"], ["queries", "Queries"], ...merit, ...query];
  return [...query, ["compound", "Best compound", String, "No hit"], ...merit];
}

/**
 * `queries` are all of them in order, and `best` the hits of rank 1. `hitsOf(number)` gives all hits of a query.
 * `first` is the query and rank to start at, and `onchoose(number, rank)` hears of later ones.
 */
export function batchView({ name, queries, best, isIdentified, hitsOf, compare, first = {}, onchoose }) {
  const all = rowsOf(queries, best, isIdentified), filters = { ...FILTERS, ...(isIdentified && FDR_FILTERS) };
  const listing = el("div"), area = el("div"), count = soft();
  let shown = all, sort, chosenNo = first.query, drawnNo, timer;

  async function hitsFor({ query_no: number, label }) {
    const rank = number === first.query ? first.rank : 1;
    const hits = await hitsOf(number), tell = (hit) => number === chosenNo && onchoose?.(number, hit.rank);
    tell({ rank });
    return hitsView(hits, { compare, isIdentified, label: label ?? `Query ${number}`, rank, onchoose: tell });
  }
  function choose(query) {
    chosenNo = query.query_no;
    if (drawnNo === chosenNo) return;
    drawnNo = chosenNo;
    clearTimeout(timer);
    // The plot of the row before must not stand beside this one meanwhile.
    load(area, async () => {
      await new Promise((resolve) => (timer = setTimeout(resolve, SETTLE_MILLISECONDS)));
      return hitsFor(query);
    });
  }
  function draw() {
    const values = new FormData(controls), words = values.get("filter").trim().toLowerCase();
    const hasWords = (each) => !words || SEARCHED.some((key) => each[key]?.toLowerCase().includes(words));
    const passing = all.filter(filters[values.get("show")]).filter(hasWords), isGrouped = values.has("grouped");
    shown = isGrouped ? byCompound(passing) : passing;
    if (!isGrouped && sort?.slice(1) === "queries") sort = undefined;
    const total = counted(all.length, "query", "queries");
    const parts = [passing.length < all.length ? `${passing.length.toLocaleString("en")} of ${total}` : total];
    parts.push(`${passing.filter((each) => !each.hit).length.toLocaleString("en")} with no hit`);
    count.textContent = [...(isGrouped ? [counted(shown.length, "compound")] : []), ...parts].join(" · ");
    if (!shown.length) {
      [drawnNo, chosenNo] = [];
      load(area, () => []);
      return listing.replaceChildren(empty("No row meets this filter."));
    }
    const chosen = shown.find((each) => each.query_no === chosenNo), onsort = (next) => (sort = next);
    const options = { choose, chosen, sort, onsort, hideEmpty: true, style: "queries" };
    listing.replaceChildren(table(shown, columnsFor(isIdentified, isGrouped), options));
  }

  const focusTable = () => listing.querySelector(".scroll")?.focus({ preventScroll: true });
  const onkeydown = (event) => event.key === "ArrowDown" && focusTable();
  const controls = el(
    "form",
    { oninput: draw, onsubmit: (event) => event.preventDefault() },
    row(
      input("Filter", "filter", "", { type: "search", placeholder: "compound, query or file", onkeydown }),
      select("Show", "show", Object.keys(filters).map((text) => [text, text])),
      checkbox("One row for each compound", "grouped"),
    ),
  );
  const keys = [...OF_THE_QUERY, "compound", ...(isIdentified ? ["probability", "q_value"] : []), ...OF_THE_HIT];
  const keysNow = () => (controls.elements.grouped.checked ? [...keys, "queries"] : keys);
  const saving = rowDownloads("Download this table", `${name}-table`, () => sorted(shown, sort), keysNow);
  draw();
  requestAnimationFrame(focusTable);
  return el(
    "div",
    { class: "batch" },
    el("div", { class: "card stack tight" }, controls, listing, spread(count, saving)),
    area,
  );
}
