// The form of Identify and of Search, which differ in their options.

import { go, json, remember } from "../api.js";
import { resumed } from "../batch.js";
import { control, stated } from "../controls.js";
import { button, card, checkbox, el, empty, form, load, row, soft, submit } from "../dom.js";
import { readQueries, results } from "../results.js";

// Each inner list is a row of the form.
const OF_QUERIES = [["precursor_mz", "retention_index"], ["ion_mode", "kind"]];
const SHARED = [
  ["any_polarity"],
  ["min_score", "min_matched"],
  ["mz_min", "mz_max"],
  ["ri_tolerance", "rt_tolerance"],
  ["tolerance", "precursor_tolerance"],
  ["where"],
];
const METHODS = {
  identify: {
    verb: "Identify",
    purpose: "Identify gives the most probable compounds, each with its probability.",
    other: ["search", "Show the published scores"],
    shown: [],
    more: [["hits"], ["expect"], ...SHARED],
    unset: { hits: "5", tolerance: "automatic", precursor_tolerance: "automatic" },
  },
  search: {
    verb: "Search",
    purpose: "Search ranks the library's spectra by a published score.",
    other: ["identify", "Identify these"],
    shown: [["algorithm", "hits"]],
    more: [["reverse"], ["best_per_compound"], ["keep_precursor"], ["match"], ...SHARED],
    unset: { hits: "10", algorithm: "Automatic", match: "Same precursor" },
  },
};
const UNSET = { precursor_mz: "for MS/MS", retention_index: "for GC", ion_mode: "As stated", kind: "Automatic" };
// Longer peak lists stay out of the address.
const LINKABLE_CHARACTERS = 6000;

// What an address cannot hold, kept for the way back from another view. With a batch, that is also its `view`.
let unlinked = { files: [], text: "" };

function options({ shown, more, unset }, given) {
  const rows = (lines) =>
    lines.map((names) => row(names.map((name) => control(name, given, { ...UNSET, ...unset }[name]))));
  return [
    rows([...OF_QUERIES, ...shown]),
    el(
      "details",
      { open: more.flat().some((name) => given.get(name)) },
      el("summary", {}, "More options"),
      el("div", { class: "stack tight" }, rows(more)),
    ),
  ];
}

/** Say what the form asks for in an address. */
function addressOf(values, files) {
  const text = values.get("text"), isLinkable = !files.length && text.length <= LINKABLE_CHARACTERS;
  unlinked = { files, text };
  const library = JSON.stringify(values.getAll("library"));
  return { ...Object.fromEntries(values), library, ...(isLinkable ? {} : { text: "", unlinked: 1 }) };
}

async function view(name, given) {
  if (unlinked.view?.hash === location.hash) return resumed(unlinked.view.whole);
  const method = METHODS[name], { rows: libraries } = await json(["libraries"]);
  if (!libraries.length) return card(empty("There is no library yet. Whoever keeps the store can import one."));
  let files = given.has("unlinked") ? unlinked.files : [];
  const output = el("div", {}, card(empty(`Paste peaks or drop files, then press ${method.verb}. ${method.purpose}`)));
  const peaks = el("textarea", {
    name: "text",
    rows: 9,
    spellcheck: "false",
    placeholder: "m/z  intensity\n39   100\n65   120\n91   999\n92   610\n\nor MSP, MGF or JCAMP-DX",
  }, given.get("text") ?? (given.has("unlinked") ? unlinked.text : ""));
  const chooser = el("input", { type: "file", multiple: true, hidden: true, onchange: () => useFiles(chooser.files) });
  const fileNames = soft();

  function setFiles(chosen) {
    files = [...chosen];
    fileNames.textContent = files.map((file) => file.name).join(", ");
  }
  function useFiles(chosen) {
    if (!chosen.length) return;
    // What was said of the last queries must not overrule what these state.
    if (files.length || peaks.value) OF_QUERIES.flat().forEach((name) => (controls.elements[name].value = ""));
    setFiles(chosen);
    peaks.value = chooser.value = "";
    controls.requestSubmit();
  }
  function run(values) {
    const address = addressOf(values, files), [other, label] = method.other;
    remember([name], address);
    const { hash } = location, kept = unlinked;
    load(output, async () => {
      if (!files.length && !values.get("text").trim()) throw new Error("Paste some peaks, or choose a file.");
      if (!values.has("library")) throw new Error("Choose at least one library.");
      const turn = output.turn, read = await readQueries(files, values.get("text"));
      const asked = {
        libraries: values.getAll("library"),
        ofQueries: stated(OF_QUERIES.flat(), values),
        settings: stated([...method.shown, ...method.more].flat(), values),
      };
      const content = await results(name, read, asked, button(label, () => go([other], address)));
      const isBatch = read.spectra.length > 1;
      if (turn === output.turn) arrange(isBatch);
      if (isBatch) kept.view = { hash, whole };
      return content;
    });
  }
  /** A batch needs the whole width, so the form folds away above it. */
  function arrange(isBatch) {
    whole.className = isBatch ? "stack folded" : "sidebar";
    panel.open = !isBatch;
  }

  const ticked = JSON.parse(given.get("library"));
  const controls = form(
    run,
    { class: "stack tight" },
    el("label", {}, "Peaks", peaks),
    el("div", {}, button("Choose or drop files…", () => chooser.click(), { class: "link" }), chooser, fileNames),
    el(
      "fieldset",
      {},
      el("legend", {}, "Libraries"),
      libraries.map(({ name }) => checkbox(name, "library", ticked?.includes(name) ?? true, name)),
    ),
    options(method, given),
    submit(method.verb),
  );
  const panel = el("details", { class: "card panel", open: true }, el("summary", {}, "Queries and options"), controls);
  const highlight = (isOver) => peaks.classList.toggle("dropping", isOver);
  const ondrop = (event) => {
    highlight(false);
    useFiles(event.dataTransfer.files);
  };
  const dropping = { ondrop, ondragover: () => highlight(true), ondragleave: () => highlight(false) };
  const whole = el("div", { class: "sidebar", ...dropping }, panel, output);
  peaks.oninput = () => setFiles([]);
  setFiles(files);
  if (files.length || peaks.value) run(new FormData(controls));
  return whole;
}

export const identify = (_parts, given) => view("identify", given);
export const search = (_parts, given) => view("search", given);
