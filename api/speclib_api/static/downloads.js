// Buttons that save a reply as a file. A plain link could not carry the token.

import { request } from "./api.js";
import { button, el, failure } from "./dom.js";

const LINE_FEED = 10;
const CUT_OFF = "The download was cut off, so nothing was saved. Try again.";

/** An empty line ends each record of an export. */
async function countRecords(blob) {
  let count = 0, last = 0;
  const reader = blob.stream().getReader();
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    for (const byte of piece.value) {
      if (byte === LINE_FEED && last === LINE_FEED) count++;
      last = byte;
    }
  }
  return count;
}

async function save(fileName, call) {
  const reply = await request(...call), announced = reply.headers.get("X-Spectra");
  if (reply.headers.get("X-Truncated") === "true") {
    throw new Error("The table is longer than this server sends at once. Ask for less.");
  }
  const blob = await reply.blob().catch(() => null);
  // A proxy may end a broken stream as if it were whole.
  if (!blob || (announced && Number(announced) !== await countRecords(blob))) throw new Error(CUT_OFF);
  const href = URL.createObjectURL(blob);
  el("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `callFor(format)` gives the arguments of `request` at the time of the click. */
function downloads(label, name, formats, callFor) {
  const problem = el("div");
  const buttons = Object.entries(formats).map(([format, text]) =>
    button(text, async ({ target }) => {
      target.disabled = true;
      problem.replaceChildren();
      await save(`${name}.${format}`, callFor(format)).catch((error) => problem.append(failure(error)));
      target.disabled = false;
    }, { "aria-label": `${label} as ${text}` })
  );
  return el("div", { class: "downloads" }, el("span", {}, label), buttons, problem);
}

const TABLES = { xlsx: "Excel", csv: "CSV" };

export const tableDownloads = (label, name, parts, parameters, body) =>
  downloads(label, name, TABLES, (format) => [parts, { ...parameters?.(), format, limit: "max" }, body?.()]);

export const spectraDownloads = (label, name, parts, parameters) =>
  downloads(label, name, { msp: "MSP", mgf: "MGF" }, (format) => [parts, { ...parameters, format }]);

/** For rows that only the page has. The server writes the file, so that it is like all others. */
export function rowDownloads(label, name, rowsNow, keysNow) {
  return tableDownloads(label, name, ["sql"], null, () => {
    const rows = rowsNow(), keys = keysNow(), types = {};
    for (const key of keys) {
      const values = rows.map((row) => row[key]).filter((value) => value != null);
      const isNumber = values.length && values.every((value) => typeof value === "number");
      types[key] = !isNumber ? "VARCHAR" : values.every(Number.isInteger) ? "BIGINT" : "DOUBLE";
    }
    const sql = `SELECT unnest(from_json(?, '${JSON.stringify([types])}'), recursive := true)`;
    return { sql, params: [JSON.stringify(rows, keys)] };
  });
}
