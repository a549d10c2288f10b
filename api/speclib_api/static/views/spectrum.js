// One library spectrum, with the other spectra of its compound.

import { go, json, page } from "../api.js";
import { button, card, el, link, loaded, row, soft, spread, stack } from "../dom.js";
import { spectraDownloads } from "../downloads.js";
import { structure } from "../hits.js";
import { spectrumPlot } from "../plot.js";
import { cellText, table } from "../table.js";
import { foundTable } from "./find.js";

function compoundCriteria({ inchikey, cas, name }) {
  if (inchikey) return [{ inchikey: inchikey.slice(0, 14) }, "By its InChIKey, stereoisomers included."];
  if (cas) return [{ cas }, "By its CAS number, since it has no InChIKey."];
  return [{ text: name }, "It has no InChIKey or CAS number, so these are all whose name holds its name."];
}

function ofTheCompound(found) {
  const [criteria, how] = compoundCriteria(found);
  return card(el("h2", {}, "All spectra of this compound"), soft(how), foundTable(criteria, { style: "short" }));
}

export async function spectrum(name, number, version) {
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
      precursor_mz: found.kind === "msms" ? found.precursor_mz : null,
      ion_mode: found.ion_mode,
      retention_index: found.retention_index,
      kind: found.kind,
    });
  return [
    spread(
      el("h1", {}, link(page(["libraries", name]), name), ` › ${found.name}`),
      row(
        button("Search with this spectrum", searchWithIt),
        spectraDownloads(
          "Download this record",
          found.accession ?? `${name}-${number}`,
          ["libraries", name, "export"],
          {
            where: `spectrum_no = ${found.spectrum_no}`,
            version,
          },
        ),
      ),
    ),
    stack(
      el(
        "div",
        { class: "card figure" },
        spectrumPlot(found),
        el("div", { class: "structure" }, structure(found, version)),
      ),
      ofTheCompound(found),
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
