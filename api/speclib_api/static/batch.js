// A batch as one table of queries, or of compounds, beside the hits of the chosen one.

import { card, checkbox, counted, el, empty, input, load, row, select, soft, spread, thousands } from "./dom.js";
import { rowDownloads } from "./downloads.js";
import { atFdr, hitsView, percent, qText, scoreText } from "./hits.js";
import { fixed, sorted, table } from "./table.js";

// A held arrow key must not ask the server about every row that it passes.
const SETTLE_MILLISECONDS = 80;
const OF_THE_HIT = ["formula", "cas", "inchikey", "algorithm", "score", "library", "library_version", "spectrum_no"];
const OF_THE_QUERY = ["query_no", "query_file", "query_name", "retention_time", "precursor_mz"];
const SEARCHED = ["query_file", "query_name", "compound", "formula", "cas", "inchikey"];

const USUAL_FDRS = [0.01, 0.05];

const isAccepted = (query, fdr) => query.q_value != null && query.q_value <= fdr;

/** Hits beyond `savedFdr` are gone, so no filter may ask about those. */
function filtersFor(isIdentified, savedFdr) {
  const filters = { "All queries": () => true };
  if (!savedFdr) {
    filters["With a hit"] = (each) => each.hit;
    filters["With no hit"] = (each) => !each.hit;
  }
  if (isIdentified) {
    const loosest = savedFdr ?? USUAL_FDRS.at(-1);
    for (const fdr of [...USUAL_FDRS.filter((each) => each < loosest), loosest]) {
      filters[`Accepted ${atFdr(fdr)}`] = (each) => isAccepted(each, fdr);
    }
    filters[`Not accepted ${atFdr(loosest)}`] = (each) => !isAccepted(each, loosest);
  }
  return filters;
}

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

function columnsFor(isIdentified, isGrouped, savedFdr) {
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
  const missing = savedFdr ? `Not identified ${atFdr(savedFdr)}` : "No hit";
  return [...query, ["compound", "Best compound", String, missing], ...merit];
}

/** A table that was off the page has lost its scrolling and the focus. */
export function resumed(view) {
  requestAnimationFrame(() => {
    view.querySelector(".queries")?.focus({ preventScroll: true });
    view.querySelector(".queries tr[aria-current]")?.scrollIntoView({ block: "nearest" });
  });
  return view;
}

/**
 * `queries` are all of them in order, and `best` the hits of rank 1. `hitsOf(number)` gives all hits of a query.
 * `first` is the query and rank to start at, and `onchoose(number, rank)` hears of later ones.
 * With `savedFdr`, there are only the hits that were accepted at it.
 */
export function batchView({ name, queries, best, isIdentified, savedFdr, hitsOf, compare, first = {}, onchoose }) {
  const all = rowsOf(queries, best, isIdentified), filters = filtersFor(isIdentified, savedFdr);
  const lack = savedFdr ? `not identified ${atFdr(savedFdr)}` : "with no hit";
  const listing = el("div"), area = el("div"), count = soft();
  let shown = all, sort, chosenNo = first.query, drawnNo, timer;

  async function hitsFor({ query_no: number, label }) {
    const rank = number === first.query ? first.rank : 1;
    const hits = await hitsOf(number), tell = (hit) => number === chosenNo && onchoose?.(number, hit.rank);
    tell({ rank });
    if (savedFdr && !hits.length) return card(empty(`This query was ${lack}.`));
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
    const parts = [passing.length < all.length ? `${thousands(passing.length)} of ${total}` : total];
    parts.push(`${thousands(passing.filter((each) => !each.hit).length)} ${lack}`);
    count.textContent = [...(isGrouped ? [counted(shown.length, "compound")] : []), ...parts].join(" · ");
    if (!shown.length) {
      drawnNo = chosenNo = undefined;
      load(area, () => []);
      return listing.replaceChildren(empty("No row meets this filter."));
    }
    const chosen = shown.find((each) => each.query_no === chosenNo), onsort = (next) => (sort = next);
    const options = { choose, chosen, sort, onsort, hideEmpty: true, style: "queries" };
    listing.replaceChildren(table(shown, columnsFor(isIdentified, isGrouped, savedFdr), options));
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
