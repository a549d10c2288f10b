import { download, go, json, page } from "../api.js";
import {
  button,
  card,
  counted,
  el,
  empty,
  form,
  input,
  loaded,
  localTime,
  select,
  soft,
  spread,
  stack,
  submit,
} from "../dom.js";
import { structure } from "../hits.js";
import { spectrumPlot } from "../plot.js";
import { cellText, fixed, pager, table } from "../table.js";

const PAGE_ROWS = 50;
const FILTERS = ["text", "formula", "cas", "inchikey", "mass", "ion_mode", "ms_level"];
const thousands = (value) => value.toLocaleString("en");
const link = (parts, text) => el("a", { href: page(parts) }, String(text));

export function libraries([name, part], given) {
  if (name === undefined) return overview();
  if (part === undefined) return spectra(name, given);
  return part === "notes" ? notes(name, given) : spectrum(name, part, given.get("version"));
}

async function overview() {
  const { rows } = await json(["libraries"]);
  return [
    el("h1", {}, "Libraries"),
    card(
      !rows.length ? empty("There is no library yet.") : table(rows, [
        ["name", "Name", (name) => link(["libraries", name], name)],
        ["spectra", "Spectra", thousands],
        ["ei_spectra", "EI", thousands],
        ["msms_spectra", "MS/MS", thousands],
        ["ms1_spectra", "Other MS1", thousands],
        ["version", "Version"],
        ["imported_at", "Imported", localTime],
        ["description", "Description"],
      ], { hideEmpty: true }),
    ),
  ];
}

async function spectra(name, given) {
  const library = await json(["libraries", name]), here = ["libraries", name];
  const filters = Object.fromEntries(FILTERS.map((key) => [key, given.get(key)]));
  const offset = Number(given.get("offset")) || 0;
  const listing = loaded(async () => {
    const found = await json([...here, "spectra"], { ...filters, offset, limit: PAGE_ROWS });
    if (!found.rows.length) return empty("No spectrum meets these filters.");
    return [
      table(found.rows, [
        ["spectrum_no", "#"],
        ["name", "Name", (text, row) => link([...here, row.spectrum_no], text)],
        ["formula", "Formula"],
        ["exact_mass", "Exact mass", fixed(4)],
        ["cas", "CAS"],
        ["adduct", "Adduct"],
        ["precursor_mz", "Precursor", fixed(4)],
        ["ion_mode", "Mode"],
        ["collision_energy", "Energy"],
        ["num_peaks", "Peaks"],
        ["accession", "Accession"],
      ], { hideEmpty: true }),
      pager(found, offset, PAGE_ROWS, (to) => go(here, { ...filters, offset: to })),
    ];
  }, { class: "card stack tight" });

  const facts = [counted(library.spectra, "spectrum", "spectra"), `version ${library.version}`, library.description];
  return stack(
    spread(
      el(
        "div",
        {},
        el("h1", {}, name),
        soft(facts.filter(Boolean).join(" · "), " · ", link([...here, "notes"], "Import notes")),
      ),
      el(
        "div",
        { class: "row" },
        ["msp", "mgf"].map((format) =>
          download(`Download ${format.toUpperCase()}`, `${name}.${format}`, [...here, "export"], { format })
        ),
      ),
    ),
    form(
      (values) => go(here, Object.fromEntries(values)),
      { class: "card row" },
      input("Name or synonym", "text", filters.text),
      input("Formula", "formula", filters.formula),
      input("CAS", "cas", filters.cas),
      input("InChIKey", "inchikey", filters.inchikey),
      input("Exact mass ± 0.01", "mass", filters.mass, { type: "number", step: "any" }),
      select(
        "Ion mode",
        "ion_mode",
        [["", "Any"], ["positive", "Positive"], ["negative", "Negative"]],
        filters.ion_mode,
      ),
      select("MS level", "ms_level", [["", "Any"], ["1", "1"], ["2", "2"], ["3", "3"]], filters.ms_level),
      submit("Filter"),
    ),
    listing,
  );
}

async function notes(name, given) {
  const here = ["libraries", name, "notes"], offset = Number(given.get("offset")) || 0;
  const severity = given.get("severity"), found = await json(here, { severity, offset, limit: PAGE_ROWS });
  const picker = select("", "severity", [["", "All notes"], ["refused", "Refused"], ["warning", "Warnings"], [
    "changed",
    "Changed",
  ]], severity);
  picker.onchange = (event) => go(here, { severity: event.target.value });
  const recordName = (text, row) => (row.spectrum_no ? link(["libraries", name, row.spectrum_no], text) : text);
  return [
    spread(el("h1", {}, link(["libraries", name], name), " › Import notes"), picker),
    el(
      "div",
      { class: "card stack tight" },
      !found.rows.length ? empty("The import had nothing of this kind to note.") : [
        table(found.rows, [["file", "File"], ["line", "Line"], ["name", "Record", recordName], ["severity", "Kind"], [
          "message",
          "Note",
        ]], { style: "wrapped" }),
        pager(found, offset, PAGE_ROWS, (to) => go(here, { severity, offset: to })),
      ],
    ),
  ];
}

async function spectrum(name, number, version) {
  const [found, versions] = await Promise.all([
    json(["libraries", name, "spectra", number], { version }),
    json(["libraries", name, "versions"]),
  ]);
  const isCurrent = !version || versions.rows.some((row) => row.is_current && row.version === Number(version));
  const { mz, intensity, annotation, extra, synonyms, ...columns } = found;
  const fields = [...Object.entries({ ...columns, synonyms: synonyms.join("\n") || null }), ...Object.entries(extra)]
    .filter(([, value]) => value != null).map(([key, value]) => ({ key, value: cellText(value) }));
  const peaks = mz.map((value, at) => ({ mz: value, intensity: intensity[at], annotation: annotation?.[at] }));
  const ownNotes = loaded(async () => {
    if (!isCurrent) return soft(`This is version ${version}. Notes are shown for the current one only.`);
    const { rows } = await json(["libraries", name, "notes"], { spectrum_no: number });
    return rows.length ? table(rows, [["severity", "Kind"], ["message", "Note"]], { style: "wrapped" }) : soft("None.");
  });
  const searchWithIt = () =>
    go(["search"], {
      text: peaks.map((peak) => `${peak.mz} ${peak.intensity}`).join("\n"),
      precursor_mz: found.ms_level === 1 ? null : found.precursor_mz,
      ion_mode: found.ion_mode,
    });
  return [
    spread(
      el("h1", {}, link(["libraries", name], name), ` › ${found.name}`),
      button("Search with this spectrum", searchWithIt),
    ),
    stack(
      el(
        "div",
        { class: "card figure" },
        spectrumPlot(found),
        el("div", { class: "structure" }, structure(found, version)),
      ),
      el(
        "div",
        { class: "halves" },
        card(table(fields, [["key", "Field"], ["value", "Value"]], { style: "wrapped" })),
        stack(
          card(el("h2", {}, "Import notes"), ownNotes),
          card(
            table(peaks, [["mz", "m/z"], ["intensity", "Intensity"], ["annotation", "Annotation"]], {
              hideEmpty: true,
              style: "short",
            }),
          ),
        ),
      ),
    ),
  ];
}
