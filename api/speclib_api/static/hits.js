// One query's hits, with the chosen one as a mirror plot.

import { page, request } from "./api.js";
import { card, el, empty, load, loaded, soft, stack } from "./dom.js";
import { spectrumPlot } from "./plot.js";
import { cellText, fixed, table } from "./table.js";

// Match factors round half up, as in NIST's program.
export const scoreText = (value, hit) => (hit.mf == null ? value.toFixed(3) : String(Math.floor(value + 0.5)));

/** Never rounds to certainty. */
export const percent = (share) => (share > 0.99 ? ">99%" : share < 0.01 ? "<1%" : `${Math.round(100 * share)}%`);

export const qText = (value) => (value < 0.001 ? "<0.001" : value.toFixed(3));

export const atFdr = (fdr) => `at ${+(100 * fdr).toPrecision(4)}% FDR`;

const COLUMNS = [
  ["score", "Score", scoreText],
  ["name", "Name"],
  ["formula", "Formula"],
  ["mf", "MF", scoreText],
  ["rmf", "RMF", scoreText],
  ["matched_peaks", "Matched"],
  ["delta_ri", "ΔRI", fixed(0)],
  ["delta_precursor", "Δm/z", fixed(4)],
  ["cas", "CAS"],
  ["library", "Library"],
];
const ION_COLUMNS = [["adduct", "Adduct"], ["collision_energy", "Energy"], ["instrument_type", "Instrument"]];
const CONFIDENCE = ["probability", "in_library", "q_value"];
const ALWAYS_SENT = [...ION_COLUMNS.map(([name]) => name), "query_file", "query_precursor_mz", "query_retention_time"];

export function structure({ library, spectrum_no: number, smiles }, version) {
  if (!smiles) return empty("No structure");
  return loaded(async () => {
    const reply = await request(["libraries", library, "spectra", number, "structure"], { version });
    const src = URL.createObjectURL(await reply.blob());
    return el("img", { src, alt: `Structure: ${smiles}`, onload: () => URL.revokeObjectURL(src) });
  });
}

function confidence(hit) {
  const facts = [
    hit.q_value != null && `q-value ${qText(hit.q_value)}`,
    `${percent(hit.in_library)} that the libraries hold the unknown`,
  ];
  return [
    el("p", { class: "verdict" }, `Probability ${percent(hit.probability)}`),
    soft(facts.filter(Boolean).join(" · ")),
  ];
}

function detail(hit, { compare, isIdentified, label }) {
  if (hit.algorithm === "nist") return soft("MS Search gives no library spectra, so its hits cannot be drawn.");
  const address = page(["libraries", hit.library, hit.spectrum_no], { version: hit.library_version });
  const plot = loaded(async () => {
    const { query, library } = await compare(hit);
    return spectrumPlot({ ...query, label }, { ...library, label: hit.name });
  });
  return el(
    "div",
    { class: "figure" },
    plot,
    el(
      "div",
      { class: "structure" },
      structure(hit, hit.library_version),
      el(
        "div",
        {},
        el("h2", {}, el("a", { href: address }, hit.name)),
        soft([hit.formula, hit.cas, hit.accession].filter(Boolean).join(" · ")),
        isIdentified && confidence(hit),
        soft(`${hit.algorithm} ${scoreText(hit.score, hit)} · ${hit.matched_peaks} matched`),
      ),
    ),
  );
}

/** `compare(hit)` fetches both sides' peaks, and `label` names the query. */
export function hitsView(hits, { compare, isIdentified, label, rank = 1, onchoose }) {
  if (!hits.length) return card(empty("No hits for this query."));
  const figure = card(), names = Object.keys(hits[0]);
  // A search may show a library's own field that has the name of one of identify's columns.
  const known = [...ALWAYS_SENT, ...(isIdentified ? CONFIDENCE : [])];
  const further = names.slice(names.indexOf("smiles") + 1).filter((name) => !known.includes(name));
  const choose = (hit) => {
    onchoose?.(hit);
    load(figure, () => detail(hit, { compare, isIdentified, label }));
  };
  const columns = [
    ["rank", "#"],
    ...(isIdentified ? [["probability", "Probability", percent]] : []),
    ...COLUMNS,
    ...(hits[0].mf == null ? ION_COLUMNS : []),
    ...further.map((name) => [name, name, cellText]),
  ];
  return stack(figure, card(table(hits, columns, { choose, chosen: hits[rank - 1], hideEmpty: true, style: "short" })));
}
