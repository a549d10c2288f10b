// Sending queries to be identified or searched, and showing what comes back.

import { json } from "./api.js";
import { batchView } from "./batch.js";
import { counted, el, remarks, spread, warnings } from "./dom.js";
import { tableDownloads } from "./downloads.js";
import { hitsView } from "./hits.js";

const QUERY_FIELDS = (
  "name mz intensity precursor_mz ion_mode ms_level retention_index retention_time adduct instrument_type extra query_file"
).split(" ");

/** Read files, or else pasted text. */
export async function readQueries(files, text) {
  let spectra = [], said = [];
  for (const file of files.length ? files : [new File([text], "Pasted peaks")]) {
    const read = await json(["read"], { name: file.name }, file);
    if (read.truncated) throw new Error(`${file.name} is too large for one search here.`);
    spectra = spectra.concat(read.rows.map((row) => Object.fromEntries(QUERY_FIELDS.map((name) => [name, row[name]]))));
    said = said.concat(read.warnings);
  }
  return { spectra, said };
}

/** `method` is "identify" or "search". `ofQueries` is what the user says of all queries. */
export async function results(method, { spectra, said }, { libraries, ofQueries, settings }, beside) {
  const body = { spectra, libraries, ...ofQueries, ...settings }, found = await json([method], {}, body);
  // The last queries would seem to have no hit.
  if (found.truncated) {
    throw new Error("There are more hits than this server sends. Lower “Hits”, or send fewer queries.");
  }
  const isIdentified = method === "identify", queries = spectra.map((each) => ({ ...each, ...ofQueries }));
  const { expect: _, ...ofPairs } = settings;
  const compare = ({ query_no, library, spectrum_no, library_version }) => {
    const pair = { query: queries[query_no - 1], library, spectrum_no, library_version };
    return json(["compare"], {}, { ...pair, ...ofPairs, identified: isIdentified });
  };
  const hitsOf = (number) => found.rows.filter((hit) => hit.query_no === number);
  const best = found.rows.filter((hit) => hit.rank === 1);
  const title = isIdentified
    ? found.remarks.pop()
    : `${counted(found.rows.length, "hit")} for ${counted(spectra.length, "query", "queries")}`;
  return [
    el(
      "div",
      { class: "stack tight" },
      spread(
        el("h2", {}, title),
        el("div", { class: "row" }, beside, tableDownloads("Download all hits", "hits", [method], null, () => body)),
      ),
      warnings([...said, ...found.warnings]),
      queries.length > 1
        ? batchView({ name: "hits", queries, best, isIdentified, hitsOf, compare })
        : hitsView(found.rows, { compare, isIdentified, label: queries[0].name ?? "Query" }),
      remarks(found.remarks),
    ),
  ];
}
