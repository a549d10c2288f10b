// The controls that stand for the server's options, by the options' names. Forms and messages both use them.

import { checkbox, input, select } from "./dom.js";

const number = (label, placeholder) => ({ label, type: "number", placeholder });
const text = (label, placeholder) => ({ label, type: "text", placeholder });
const choice = (label, choices) => ({ label, choices });
const tick = (label) => ({ label, type: "checkbox" });

export const KINDS = { ei: "EI", msms: "MS/MS", ms1: "Other MS1" };

export const CONTROLS = new Map(Object.entries({
  algorithm: choice("Score", {
    identity: "Identity (EI)",
    similarity: "Similarity (EI)",
    entropy: "Entropy (MS/MS)",
    cosine: "Cosine (MS/MS)",
  }),
  any_polarity: tick("Any polarity"),
  best_per_compound: tick("One hit for each compound"),
  cas: text("CAS"),
  expect: number("Share expected in the libraries", "0 to 1; estimated if empty"),
  formula: text("Formula"),
  hits: number("Hits"),
  inchikey: text("InChIKey"),
  instrument: text("Instrument", "QTOF"),
  ion_mode: choice("Ion mode", { positive: "Positive", negative: "Negative" }),
  keep_precursor: tick("Keep the precursor's peaks"),
  kind: choice("Kind", KINDS),
  losses: text("Neutral losses", "18.011, 43.990"),
  mass: number("Exact mass"),
  match: choice("MS/MS: compare with", { open: "Any precursor", "neutral-loss": "Neutral losses", hybrid: "Hybrid" }),
  min_matched: number("Fewest matched"),
  min_score: number("Lowest score"),
  ms_level: number("MS level"),
  mz_max: number("EI: to m/z"),
  mz_min: number("EI: from m/z"),
  peaks: text("Has peaks at", "91.054, 119.049"),
  precursor_mz: number("Precursor m/z"),
  precursor_tolerance: text("Precursor within", "0.01Da"),
  retention_index: number("Retention index"),
  reverse: tick("Reverse search"),
  ri_tolerance: number("RI within"),
  rt_tolerance: number("Minutes within"),
  substructure: text("Substructure (SMARTS)", "c1ccccc1Cl"),
  text: text("Name or synonym"),
  tolerance: text("Peaks within", "0.02Da"),
  where: text("Filter (SQL)", "exact_mass < 300"),
}));

/** A control, filled in from an address. `unset` says what holds while it is left empty. */
export function control(name, given, unset) {
  const { label, type, choices, placeholder } = CONTROLS.get(name);
  if (choices) return select(label, name, [["", unset ?? "Any"], ...Object.entries(choices)], given.get(name));
  if (type === "checkbox") return checkbox(label, name, given.has(name));
  const range = type === "number" ? { step: "any", min: 0 } : {};
  return input(label, name, given.get(name), { type, placeholder: unset ?? placeholder, ...range });
}

/** Those of the named controls that are filled in, as the server takes them. */
export function stated(names, values) {
  function read(name) {
    const { type } = CONTROLS.get(name);
    if (type === "checkbox") return true;
    return type === "number" ? Number(values.get(name)) : values.get(name);
  }
  return Object.fromEntries(names.filter((name) => values.get(name)?.trim()).map((name) => [name, read(name)]));
}
