// Finding spectra: in all libraries, or in one.

import { go, json, page, remember } from "../api.js";
import { control, KINDS, stated } from "../controls.js";
import { card, el, form, input, link, row, select, stack, submit } from "../dom.js";
import { spectraDownloads, tableDownloads } from "../downloads.js";
import { pagedTable, sortParameter } from "../paging.js";
import { fixed } from "../table.js";

const FILTERS = ["kind", "ion_mode", "instrument", "substructure", "peaks"];
const MORE_FILTERS = ["losses", "mass", "precursor_mz", "tolerance", "ms_level", "text", "formula", "cas", "inchikey"];
const COLUMNS = [
  ["library", "Library"],
  ["spectrum_no", "#"],
  ["name", "Name", (text, found) => link(page(["libraries", found.library, found.spectrum_no]), text)],
  ["formula", "Formula"],
  ["exact_mass", "Exact mass", fixed(4)],
  ["cas", "CAS"],
  ["kind", "Kind", (kind) => KINDS[kind]],
  ["ion_mode", "Mode"],
  ["adduct", "Adduct"],
  ["precursor_mz", "Precursor", fixed(4)],
  ["collision_energy", "Energy"],
  ["instrument_type", "Instrument"],
  ["num_peaks", "Peaks"],
  ["accession", "Accession"],
];

/** The spectra that meet the criteria, with downloads of all of them. `onmove` hears of each page and order. */
export function foundTable(criteria, { onmove, ...options }) {
  const name = criteria.library ?? "spectra";
  let sort;
  const fetchPart = (part) => {
    sort = sortParameter(part.sort);
    onmove?.(part);
    return json(["spectra"], { ...criteria, ...part, sort });
  };
  const columns = COLUMNS.filter(([key]) => key !== "library" || !criteria.library);
  return el(
    "div",
    { class: "stack tight" },
    row(
      spectraDownloads("Download these spectra", name, ["spectra", "export"], criteria),
      tableDownloads("Download this table", name, ["spectra"], () => ({ ...criteria, sort })),
    ),
    pagedTable(fetchPart, columns, { none: "No spectrum meets these filters.", ...options }),
  );
}

/** The form and its result, at the address `here`: for `only` one library, or with a choice of `names`. */
export function finder(here, given, { only, names }) {
  const asked = {
    term: given.get("term")?.trim(),
    library: given.get("library") || null,
    ...stated([...FILTERS, ...MORE_FILTERS], given),
  };
  const result = card();
  const listing = foundTable({ ...asked, library: only ?? asked.library }, {
    sort: given.get("sort"),
    offset: Number(given.get("offset")) || 0,
    onmove: ({ sort, offset }) => result.isConnected && remember(here, { ...asked, sort, offset: offset || null }),
  });
  const box = input("Name, formula, CAS, InChIKey or accession", "term", asked.term, {
    type: "search",
    autofocus: true,
  });
  const controls = form(
    (values) => go(here, Object.fromEntries(values)),
    { class: "card stack tight" },
    row(box, submit("Find")),
    row(
      names && select("Library", "library", [["", "All"], ...names.map((name) => [name, name])], asked.library),
      FILTERS.map((name) => control(name, given)),
    ),
    el(
      "details",
      { open: MORE_FILTERS.some((name) => given.get(name)) },
      el("summary", {}, "More filters"),
      row(MORE_FILTERS.map((name) => control(name, given, name === "tolerance" ? "0.01Da" : undefined))),
    ),
  );
  result.append(listing);
  return stack(controls, result);
}

export async function find(_parts, given) {
  const { rows } = await json(["libraries"]);
  return finder(["find"], given, { names: rows.map(({ name }) => name) });
}
