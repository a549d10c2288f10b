// MALDI-TOF sets, models and saved calls.

import { allRows, page } from "../api.js";
import { card, el, empty, link, load, localTime, soft, spread, stack } from "../dom.js";
import { tableDownloads } from "../downloads.js";
import { spectrumPlot } from "../plot.js";
import { cellText, fixed, table } from "../table.js";

const listed = (values) => values.join(", ");
// The server sends an infinite number as text.
const digits = (value) => (typeof value === "number" ? value.toPrecision(3) : value);
const pairs = (values) => listed(Object.entries(values).map(([key, value]) => `${key}: ${digits(value)}`));
const rowsOf = (sql, ...params) => allRows(["sql"], {}, { sql, params });
const nameIn = (part) => ["name", "Name", (name) => link(page(["maldi", part, name]), name)];

const PARTS = new Map(Object.entries({
  sets: {
    title: "Sets",
    view: set,
    columns: [
      ["spectra", "Spectra"],
      ["left_out", "Left out"],
      ["label_columns", "Labels", listed],
      ["imported_at", "Imported", localTime],
      ["description", "Description"],
    ],
  },
  models: {
    title: "Models",
    view: model,
    columns: [
      ["kind", "Kind"],
      ["set_name", "Set"],
      ["label", "Predicts"],
      ["classes", "Classes", listed],
      ["spectra", "Spectra"],
      ["accuracy", "Out-of-fold accuracy", fixed(3)],
      ["kappa", "Kappa", fixed(3)],
      ["trained_at", "Trained", localTime],
    ],
  },
  predictions: {
    title: "Saved calls",
    view: calls,
    columns: [["models", "Models", listed], ["spectra", "Spectra"], ["saved_at", "Saved", localTime]],
  },
}));

function section(title, rows, columns, options) {
  const content = rows.length ? table(rows, columns, { hideEmpty: true, ...options }) : empty("None.");
  return card(el("h2", {}, title), content);
}

async function set({ name }) {
  const [spectra, notes] = await Promise.all([
    rowsOf("FROM maldi_spectra WHERE set_name = ? ORDER BY spectrum_no", name),
    rowsOf("FROM maldi_notes WHERE set_name = ? ORDER BY ALL", name),
  ]);
  const labels = [...new Set(spectra.flatMap((each) => Object.keys(each.labels ?? {})))];
  const rows = spectra.map((each) => ({
    ...each,
    ...Object.fromEntries(labels.map((key) => [`label ${key}`, each.labels?.[key]])),
  }));
  const figure = card();
  const choose = ({ spectrum_no: number, file }) =>
    load(figure, async () => {
      const sql = "SELECT mz, intensity FROM maldi_peaks WHERE set_name = ? AND spectrum_no = ? ORDER BY mz";
      const peaks = await rowsOf(sql, name, number);
      if (!peaks.length) return empty("This spectrum has no peak.");
      return spectrumPlot({
        mz: peaks.map((each) => +each.mz.toFixed(1)),
        intensity: peaks.map((each) => each.intensity),
        label: file,
      });
    });
  const columns = [["spectrum_no", "#"], ["file", "File"], ...labels.map((key) => [`label ${key}`, key]), [
    "peaks",
    "Peaks",
  ]];
  return [
    el("div", { class: "halves" }, section("Spectra", rows, columns, { choose }), figure),
    section("Import notes", notes, [["file", "File"], ["severity", "Kind"], ["message", "Note"]], { style: "wrapped" }),
  ];
}

async function model({ name, notes }) {
  const [heldOut, mz] = await Promise.all([
    rowsOf(
      "SELECT actual, predicted, count(*) AS calls FROM maldi_held_out WHERE model = ? GROUP BY ALL ORDER BY ALL",
      name,
    ),
    rowsOf("FROM maldi_model_mz WHERE model = ? AND selected ORDER BY mz", name),
  ]);
  return [
    (notes ?? []).map((note) => soft(note)),
    el(
      "div",
      { class: "halves" },
      section("Out-of-fold calls, over all repeats", heldOut, [
        ["actual", "Label"],
        ["predicted", "Call", cellText, "No call"],
        ["calls", "Times"],
      ]),
      section("The m/z that it uses", mz, [["mz", "m/z", fixed(2)], ["score", "Score", digits], [
        "adjusted_p",
        "Adjusted p",
        digits,
      ]]),
    ),
  ];
}

async function calls({ name }) {
  const sql = "FROM maldi_calls WHERE prediction = ? ORDER BY file, method";
  const columns = [
    ["file", "File"],
    ["method", "Model"],
    ["predicted", "Call", cellText, "No call"],
    ["actual", "Label"],
    ["scores", "Scores", pairs],
    ["warnings", "Doubts", (texts) => texts.join("\n")],
  ];
  return [
    section("Calls", await rowsOf(sql, name), columns, { style: "wrapped" }),
    tableDownloads("Download", name, ["sql"], null, () => ({ sql, params: [name] })),
  ];
}

export async function maldi([part, name]) {
  if (part === undefined) {
    const sections = [...PARTS].map(async ([key, { title, columns }]) =>
      section(title, await allRows(["maldi", key]), [nameIn(key), ...columns])
    );
    return [el("h1", {}, "MALDI-TOF"), stack(await Promise.all(sections))];
  }
  const found = PARTS.has(part) && (await allRows(["maldi", part])).find((each) => each.name === name);
  if (!found) throw new Error("The store has no such set, model or saved calls.");
  const { view, columns } = PARTS.get(part);
  return [
    spread(el("h1", {}, link(page(["maldi"]), "MALDI-TOF"), ` › ${name}`)),
    stack(card(table([found], columns, { hideEmpty: true })), await view(found)),
  ];
}
