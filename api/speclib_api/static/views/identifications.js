import { go, json, page } from "../api.js";
import {
  card,
  checkbox,
  counted,
  el,
  empty,
  form,
  input,
  link,
  loaded,
  localTime,
  select,
  soft,
  stack,
  submit,
  thousands,
  warnings,
} from "../dom.js";
import { atFdr } from "../hits.js";
import { stepPlot } from "../plot.js";
import { table } from "../table.js";

const LEVELS = [["psm", "PSMs"], ["peptide", "Peptides"], ["accession", "Accessions"]];
const CONFIDENT = { psm: "PSMs", peptide: "Peptides", protein: "Protein groups" };
const RATES = [["0.001", "0.1%"], ["0.01", "1%"], ["0.05", "5%"], ["0.1", "10%"]];
const percent = (share) => `${(100 * share).toFixed(2)}%`;

export async function identifications([name], given) {
  if (name !== undefined) return dataset(name, given);
  const { rows } = await json(["psm"]);
  const none = empty("There are no peptide identifications yet. ", el("code", {}, "speclib psm import"), " adds some.");
  return [
    el("h1", {}, "Identifications"),
    card(
      !rows.length ? none : table(rows, [
        ["name", "Data set", (text) => link(page(["identifications", text]), text)],
        ...LEVELS.map(([level, heading]) => [`${level}s`, heading, thousands]),
        ["parent", "Made from"],
        ["saved_at", "Saved", localTime],
      ], { hideEmpty: true }),
    ),
  ];
}

async function confidence(name, options) {
  const found = await json(["psm", name, "confidence"], options);
  return [
    warnings(found.warnings),
    table(found.rows, [["level", "Level", (level) => CONFIDENT[level]], ["accepted", "Accepted targets", thousands]]),
    found.remarks.map((text) => soft(text)),
  ];
}

async function counts(name, where) {
  const found = await json(["psm", name, "fdr"], { where });
  const rows = found.rows.map((row) => ({ ...row, fdr: row.fdr ?? "cannot be estimated" }));
  return [
    warnings(found.warnings),
    table(rows, [
      ["level", "Level", (level) => new Map(LEVELS).get(level)],
      ["n", "All", thousands],
      ["targets", "Targets", thousands],
      ["decoys", "Decoys", thousands],
      ["fdr", "FDR", (fdr) => (typeof fdr === "number" ? percent(fdr) : fdr)],
    ]),
  ];
}

async function curve(name, where, score, level) {
  if (!score) return empty("Name a score to see the curve.");
  const { rows, truncated } = await json(["psm", name, "curve"], { where, score, level, corners: true });
  const points = rows.filter((row) => row.q_value != null).map((row) => [100 * row.q_value, row.n]);
  if (!points.length) return empty("No target passes this filter and has this score.");
  const right = truncated ? Math.min(10, points.at(-1)[0]) : 10;
  const atOnePercent = rows.findLast((row) => row.q_value != null && row.q_value <= 0.01);
  return [
    stepPlot(points, right, "FDR (%)"),
    soft(
      atOnePercent
        ? `At 1% FDR: ${counted(atOnePercent.n, "identification")}, decoys included, up to a score of ${+atOnePercent
          .score.toPrecision(6)}.`
        : "No threshold reaches 1% FDR.",
    ),
  ];
}

async function dataset(name, given) {
  const { rows: columns } = await json(["psm", name, "columns"]);
  const known = columns.find((column) => column.better);
  const where = given.get("where"), level = given.get("level") ?? "psm";
  const chosen = given.get("score") || null, score = chosen ?? known?.name;
  const side = chosen && given.get("better");
  const better = side || columns.find((column) => column.name === score)?.better || ">";
  const fdr = given.get("fdr") ?? "0.01", rescore = given.has("rescore");
  const scores = columns.filter((column) => column.type === "double").map((column) =>
    el("option", { value: column.name })
  );
  return [
    el("h1", {}, link(page(["identifications"]), "Identifications"), ` › ${name}`),
    stack(
      form(
        (values) => go(["identifications", name], Object.fromEntries(values)),
        { class: "card stack tight" },
        input("Filter (SQL)", "where", where, { class: "mono", placeholder: "abs(ppm_error) < 10 AND charge > 1" }),
        el(
          "div",
          { class: "row" },
          input("Score", "score", chosen, { list: "scores", placeholder: "The engine's main one" }),
          el("datalist", { id: "scores" }, scores),
          select("Better is", "better", [["", "As known, or higher"], [">", "Higher"], ["<", "Lower"]], side ?? ""),
          select("FDR", "fdr", RATES, fdr),
          select("Curve of", "level", LEVELS, level),
          checkbox("Rescore", "rescore", rescore),
          submit("Apply"),
        ),
        el(
          "details",
          {},
          el("summary", {}, "Columns"),
          el(
            "p",
            { class: "soft mono" },
            columns.map((column) => (/^\w+$/.test(column.name) ? column.name : `"${column.name}"`)).join(", "),
          ),
        ),
      ),
      card(
        el("h2", {}, `Confidence ${atFdr(fdr)}`),
        soft("One match for each spectrum."),
        loaded(() => confidence(name, { where, score: chosen && `${chosen} ${better}`, fdr, rescore }), {
          class: "stack tight",
        }),
      ),
      el(
        "div",
        { class: "halves" },
        card(
          el("h2", {}, "All rows under this filter, as MSnID counts"),
          loaded(() => counts(name, where), { class: "stack tight" }),
        ),
        card(
          el("h2", {}, `${new Map(LEVELS).get(level)} against FDR, over all rows`),
          score && soft(`By ${score} ${better}`),
          loaded(() => curve(name, where, score && `${score} ${better}`, level)),
        ),
      ),
    ),
  ];
}
