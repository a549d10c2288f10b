// The libraries, and one library's spectra, history and import notes.

import { allRows, go, json, page, remember } from "../api.js";
import { card, counted, el, empty, link, localTime, select, soft, spread, stack, thousands } from "../dom.js";
import { tableDownloads } from "../downloads.js";
import { direction, pagedTable, sortParameter } from "../paging.js";
import { table } from "../table.js";
import { finder } from "./find.js";
import { spectrum } from "./spectrum.js";

export function libraries([name, part, version], given) {
  if (name === undefined) return overview();
  if (part === undefined) return spectra(name, given);
  if (part === "history") return history(name, Number(version));
  return part === "notes" ? notes(name, given) : spectrum(name, part, given.get("version"));
}

const heading = (name, part) => el("h1", {}, link(page(["libraries", name]), name), ` › ${part}`);

async function overview() {
  const { rows } = await json(["libraries"]);
  return [
    el("h1", {}, "Libraries"),
    card(
      !rows.length ? empty("There is no library yet.") : table(rows, [
        ["name", "Name", (name) => link(page(["libraries", name]), name)],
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
  const here = ["libraries", name], library = await json(here);
  const facts = [counted(library.spectra, "spectrum", "spectra"), `version ${library.version}`, library.description];
  const links = [link(page([...here, "history"]), "History"), link(page([...here, "notes"]), "Import notes")];
  return stack(
    el("div", {}, el("h1", {}, name), soft(facts.filter(Boolean).join(" · "), links.map((each) => [" · ", each]))),
    finder(here, given, { only: name }),
  );
}

function changes(name, { version }) {
  const route = ["libraries", name, "changes"];
  let sort;
  const parameters = () => ({ new: version, sort: sortParameter(sort) });
  // A deleted spectrum is only in the version before.
  const spectrumLink = (number, { change }) =>
    link(page(["libraries", name, number], { version: change === "deleted" ? version - 1 : version }), number);
  return [
    spread(
      el("h2", {}, `Changes in version ${version}`),
      tableDownloads("Download", `${name}-changes-${version}`, route, parameters),
    ),
    pagedTable(
      (part) => {
        sort = part.sort;
        return json(route, { ...part, ...parameters() });
      },
      [["spectrum_no", "#", spectrumLink], ["change", "Change"], ["field", "Field"], ["old", "Before"], [
        "new",
        "After",
      ]],
      { none: "This version has the same spectra as the one before." },
    ),
  ];
}

async function history(name, wanted) {
  const rows = (await allRows(["libraries", name, "versions"])).reverse(), area = card();
  const choose = (row) => {
    if (area.isConnected) remember(["libraries", name, "history", row.version]);
    area.replaceChildren(...changes(name, row));
  };
  const columns = [
    ["version", "Version", (number, row) => (row.is_current ? `${number} (current)` : String(number))],
    ["imported_at", "When", localTime],
    ["made_by", "Who"],
    ["action", "What"],
    ["spectra", "Spectra", thousands],
    ["comment", "Comment"],
  ];
  const chosen = rows.find((row) => row.version === wanted);
  return [heading(name, "History"), stack(card(table(rows, columns, { choose, chosen, style: "short" })), area)];
}

async function notes(name, given) {
  await json(["libraries", name]);
  const severity = given.get("severity") || null;
  const kinds = { "": "All notes", refused: "Refused", warning: "Warnings", changed: "Changed" };
  const picker = select("", "severity", Object.entries(kinds), severity);
  picker.onchange = (event) => go(["libraries", name, "notes"], { severity: event.target.value });
  const fetchPart = ({ sort, ...part }) => {
    const sql = `FROM import_notes WHERE library = $1 AND ($2::TEXT IS NULL OR severity = $2)
      ORDER BY ${sort ? `${sort.slice(1)} ${direction(sort)},` : ""} file, line, spectrum_no, severity, message`;
    return json(["sql"], part, { sql, params: [name, severity] });
  };
  const record = (text, row) => (row.spectrum_no ? link(page(["libraries", name, row.spectrum_no]), text) : text);
  const columns = [["file", "File"], ["line", "Line"], ["name", "Record", record], ["severity", "Kind"], [
    "message",
    "Note",
  ]];
  return [
    spread(heading(name, "Import notes"), picker),
    card(pagedTable(fetchPart, columns, { none: "The import had nothing of this kind to note.", style: "wrapped" })),
  ];
}
