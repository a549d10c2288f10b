import { json, remember } from "../api.js";
import { button, card, counted, el, empty, form, load, loaded, soft, spread, stack, submit } from "../dom.js";
import { tableDownloads } from "../downloads.js";
import { direction } from "../paging.js";
import { table } from "../table.js";

const SHOWN_ROWS = 1000;
const COLUMNS = `SELECT table_name AS view, column_name AS name, data_type AS type, column_comment AS meaning
  FROM information_schema.columns WHERE table_schema = 'main' ORDER BY table_name, ordinal_position`;
const EXAMPLES = {
  "Compounds in each library":
    "SELECT library, count(*) AS spectra, count(DISTINCT inchikey[:14]) AS compounds\nFROM spectra GROUP BY library ORDER BY library",
  "Best hit of each saved query":
    "SELECT hitlist, query_no, query_name, name, score\nFROM hits WHERE rank = 1 ORDER BY hitlist, query_no",
  "Spectra whose base peak is m/z 91":
    "SELECT library, spectrum_no, name, formula\nFROM spectra WHERE round(mz[list_position(intensity, list_max(intensity))]) = 91",
  "What the imports noted":
    "SELECT library, severity, kind, count(*) AS notes\nFROM import_notes GROUP BY ALL ORDER BY ALL",
  "Duplicate spectra":
    "SELECT splash, any_value(name) AS name, count(*) AS copies\nFROM spectra WHERE splash IS NOT NULL GROUP BY splash HAVING copies > 1 ORDER BY copies DESC",
};

async function result(text, order) {
  // Where only the first rows are shown, it takes the server to sort them all.
  const sql = order ? `FROM (\n${text.replace(/;\s*(--.*(\n\s*|$))*$/, "")}\n) ORDER BY ${order.clause}` : text;
  const found = await json(["sql"], { limit: SHOWN_ROWS }, { sql });
  const size = counted(found.rows.length, "row"), area = el("div");
  const onsort = (sort) => {
    const clause = `${found.columns.indexOf(sort.slice(1)) + 1} ${direction(sort)}`;
    load(area, () => result(text, { sort, clause }));
  };
  const sorting = found.truncated ? { isSorted: true, sort: order?.sort, onsort } : {};
  area.append(
    spread(
      el("h2", {}, found.truncated ? `The first ${size}` : size),
      tableDownloads("Download", "result", ["sql"], null, () => ({ sql })),
    ),
    table(found.rows, found.columns.map((name) => [name]), sorting),
  );
  return area;
}

async function views() {
  const { rows } = await json(["sql"], {}, { sql: COLUMNS });
  return [...new Set(rows.map((row) => row.view))].map((view) =>
    el(
      "details",
      {},
      el("summary", { class: "mono" }, view),
      rows.filter((row) => row.view === view).map((row) =>
        el("div", {}, el("code", { title: row.type }, row.name), soft(row.meaning ?? ""))
      ),
    )
  );
}

export function sql(_parts, given) {
  const output = card(empty("Write a query, or pick an example. Queries can only read."));
  const editor = el(
    "textarea",
    { name: "sql", rows: 6, spellcheck: "false", required: true, "aria-label": "SQL" },
    given.get("q") ?? "",
  );
  const run = () => {
    remember(["sql"], { q: editor.value });
    load(output, () => result(editor.value));
  };
  editor.onkeydown = (event) =>
    event.key === "Enter" && (event.ctrlKey || event.metaKey) && editor.form.requestSubmit();
  const use = (text) => {
    editor.value = text;
    run();
  };
  if (editor.value) load(output, () => result(editor.value));
  return el(
    "div",
    { class: "sidebar" },
    stack(
      el(
        "div",
        { class: "card stack tight" },
        el("h2", {}, "Examples"),
        Object.entries(EXAMPLES).map(([title, text]) => button(title, () => use(text), { class: "link" })),
      ),
      card(el("h2", {}, "Views"), loaded(views)),
    ),
    stack(
      form(
        run,
        { class: "card stack tight" },
        editor,
        el("div", { class: "row" }, submit("Run"), soft("or Ctrl+Enter")),
      ),
      output,
    ),
  );
}
