import { download, json, remember } from "../api.js";
import {
  button,
  card,
  checkbox,
  counted,
  el,
  empty,
  form,
  input,
  load,
  select,
  soft,
  spread,
  submit,
  warnings,
} from "../dom.js";
import { hitsView } from "../hits.js";

const ALGORITHMS = [
  ["", "Automatic"],
  ["identity", "Identity (EI)"],
  ["similarity", "Similarity (EI)"],
  ["entropy", "Entropy (MS/MS)"],
  ["cosine", "Cosine (MS/MS)"],
];
const MATCHES = [["", "Same precursor"], ["open", "Any precursor"], ["neutral-loss", "Neutral losses"], [
  "hybrid",
  "Hybrid",
]];
const MODES = [["", "Unknown"], ["positive", "Positive"], ["negative", "Negative"]];
const NUMBERS = ["hits", "min_score", "min_matched", "ri_tolerance", "mz_min", "mz_max"];
const TEXTS = ["algorithm", "match", "tolerance", "precursor_tolerance", "where"];
const SWITCHES = ["reverse", "best_per_compound"];
const QUERY_FIELDS = [
  "name",
  "mz",
  "intensity",
  "precursor_mz",
  "ion_mode",
  "ms_level",
  "retention_index",
  "retention_time",
  "adduct",
  "instrument_type",
  "extra",
  "query_file",
];
// Longer peak lists stay out of the address.
const LINKABLE_CHARACTERS = 6000;

// What an address cannot hold, kept for the way back from another view.
let unlinked = { file: null, text: "" };

function settingsOf(values) {
  const given = (names, read) => names.filter((name) => values.get(name)).map((name) => [name, read(values.get(name))]);
  return Object.fromEntries([...given(NUMBERS, Number), ...given(TEXTS, String), ...given(SWITCHES, Boolean)]);
}

async function results(values, file) {
  if (!file && !values.get("text").trim()) throw new Error("Paste some peaks, or choose a file.");
  const libraries = values.getAll("library"), settings = settingsOf(values);
  if (!libraries.length) throw new Error("Choose at least one library.");
  const read = await json(["read"], { name: file?.name ?? "Pasted peaks" }, file ?? new Blob([values.get("text")]));
  if (read.truncated) throw new Error("This file is too large for one search here.");
  const spectra = read.rows.map((row) => ({
    ...Object.fromEntries(QUERY_FIELDS.map((name) => [name, row[name]])),
    precursor_mz: row.precursor_mz ?? (Number(values.get("precursor_mz")) || null),
    ion_mode: row.ion_mode ?? (values.get("ion_mode") || null),
  }));
  const body = { spectra, libraries, ...settings }, found = await json(["search"], {}, body);
  if (found.truncated) found.warnings.push("There are more hits than this server sends. The last queries lack theirs.");

  const area = el("div");
  const show = (number) => {
    const compare = ({ library, spectrum_no, library_version }) =>
      json(["compare"], {}, { query: spectra[number - 1], library, spectrum_no, library_version, ...settings });
    area.replaceChildren(hitsView(found.rows.filter((hit) => hit.query_no === number), found.columns, compare));
  };
  show(1);
  const picker = select("", "query", spectra.map(({ name }, at) => [at + 1, `${at + 1}. ${name}`]));
  picker.ariaLabel = "Query";
  picker.onchange = (event) => show(Number(event.target.value));
  return [
    warnings([...read.warnings, ...found.warnings, ...found.remarks]),
    el(
      "div",
      {},
      spread(
        el("h2", {}, `${counted(found.rows.length, "hit")} for ${counted(spectra.length, "query", "queries")}`),
        el(
          "div",
          { class: "row" },
          spectra.length > 1 && picker,
          download("Download CSV", "hits.csv", ["search"], { format: "csv" }, body),
        ),
      ),
      area,
    ),
  ];
}

function options(given) {
  const number = (label, name, placeholder) =>
    input(label, name, given.get(name), { type: "number", step: "any", min: 0, placeholder });
  const row = (...children) => el("div", { class: "row" }, children);
  const isUsed = ["precursor_mz", ...NUMBERS.slice(1), ...TEXTS.slice(1), ...SWITCHES].some((name) => given.get(name));
  return [
    row(select("Score", "algorithm", ALGORITHMS, given.get("algorithm")), number("Hits", "hits", "10")),
    row(
      number("Precursor m/z", "precursor_mz", "for MS/MS"),
      select("Ion mode", "ion_mode", MODES, given.get("ion_mode")),
    ),
    el(
      "details",
      { open: isUsed },
      el("summary", {}, "More options"),
      el(
        "div",
        { class: "stack tight" },
        checkbox("Reverse search", "reverse", given.has("reverse")),
        checkbox("One hit for each compound", "best_per_compound", given.has("best_per_compound")),
        row(number("Lowest score", "min_score"), number("Fewest matched", "min_matched")),
        row(number("EI: from m/z", "mz_min"), number("EI: to m/z", "mz_max")),
        number("Retention index within", "ri_tolerance"),
        select("MS/MS: compare with", "match", MATCHES, given.get("match")),
        row(
          input("Fragments within", "tolerance", given.get("tolerance"), { placeholder: "0.02Da" }),
          input("Precursor within", "precursor_tolerance", given.get("precursor_tolerance"), { placeholder: "0.01Da" }),
        ),
        input("Only spectra where (SQL)", "where", given.get("where"), { placeholder: "exact_mass < 300" }),
      ),
    ),
  ];
}

export async function search(_parts, given) {
  const { rows: libraries } = await json(["libraries"]);
  if (!libraries.length) {
    return card(empty("There is no library yet. Someone has to run ", el("code", {}, "speclib import"), "."));
  }
  let file = given.has("unlinked") ? unlinked.file : null;
  const output = el("div", { class: "stack" }, card(empty("Paste peaks or drop a file, then press Search.")));
  const peaks = el("textarea", {
    name: "text",
    rows: 9,
    spellcheck: "false",
    placeholder: "m/z  intensity\n91   999\n92   610\n\nor MSP, MGF or JCAMP-DX",
  }, given.get("text") ?? (given.has("unlinked") ? unlinked.text : ""));
  const chooser = el("input", { type: "file", hidden: true, onchange: () => useFile(chooser.files[0]) });
  const fileName = soft(file?.name ?? "");

  function useFile(chosen) {
    if (!chosen) return;
    [file, peaks.value, fileName.textContent] = [chosen, "", chosen.name];
    chooser.value = "";
    controls.requestSubmit();
  }
  function run(values) {
    const text = values.get("text"), isLinkable = !file && text.length <= LINKABLE_CHARACTERS;
    unlinked = { file, text };
    const chosen = JSON.stringify(values.getAll("library"));
    const rest = isLinkable ? {} : { text: "", unlinked: 1 };
    remember(["search"], { ...Object.fromEntries(values), library: chosen, ...rest });
    load(output, () => results(values, file));
  }

  const ticked = JSON.parse(given.get("library"));
  const controls = form(
    run,
    { class: "card stack tight" },
    el("label", {}, "Peaks", peaks),
    el("div", {}, button("Choose or drop a file…", () => chooser.click(), { class: "link" }), chooser, fileName),
    el(
      "fieldset",
      {},
      el("legend", {}, "Libraries"),
      libraries.map(({ name }) => checkbox(name, "library", ticked?.includes(name) ?? true, name)),
    ),
    options(given),
    submit("Search"),
  );
  peaks.oninput = () => ([file, fileName.textContent] = [null, ""]);
  if (file || peaks.value) run(new FormData(controls));

  const highlight = (isOver) => peaks.classList.toggle("dropping", isOver);
  const ondrop = (event) => {
    highlight(false);
    useFile(event.dataTransfer.files[0]);
  };
  return el(
    "div",
    { class: "sidebar", ondrop, ondragover: () => highlight(true), ondragleave: () => highlight(false) },
    controls,
    output,
  );
}
