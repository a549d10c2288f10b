import { download, go, json, page, remember } from "../api.js";
import { card, counted, el, empty, load, localTime, soft, spread } from "../dom.js";
import { hitsView, scoreText } from "../hits.js";
import { pager, table } from "../table.js";

const PAGE_QUERIES = 200;
const versionsText = (versions) =>
  Object.entries(versions).map(([name, version]) => `${name} (v${version})`).join(", ");

export async function hitlists([name, queryNo, rank]) {
  const { rows } = await json(["hitlists"]);
  if (name !== undefined) {
    return hitlist(
      name,
      rows.find((row) => row.name === name),
      Number(queryNo) || 1,
      Number(rank) || 1,
    );
  }
  const none = empty(
    "No search has been saved yet. On the command line, ",
    el("code", {}, "speclib search --save NAME"),
    " does so.",
  );
  return [
    el("h1", {}, "Hitlists"),
    card(
      !rows.length ? none : table(rows.reverse(), [
        ["name", "Name", (text) => el("a", { href: page(["hitlists", text]) }, text)],
        ["saved_at", "Saved", localTime],
        ["queries", "Queries"],
        ["hits", "Hits"],
        ["library_versions", "Libraries", versionsText],
        ["comment", "Comment"],
      ], { hideEmpty: true }),
    ),
  ];
}

async function hitlist(name, summary, firstQuery, firstRank) {
  const here = ["hitlists", name], offset = firstQuery - 1 - ((firstQuery - 1) % PAGE_QUERIES);
  const [queries, best] = await Promise.all([
    json([...here, "queries"], { offset, limit: PAGE_QUERIES }),
    json(here, { rank: 1, min_query_no: offset + 1, limit: PAGE_QUERIES }),
  ]);
  const bestOf = new Map(best.rows.map((hit) => [hit.query_no, hit]));
  const area = el("div");
  const choose = ({ query_no: number }) =>
    load(area, async () => {
      const found = await json(here, { query_no: number });
      const compare = (hit) => json([...here, "queries", number, "hits", hit.rank]);
      // A reply that comes after the user has left must not change the address.
      const onchoose = (hit) => area.isConnected && remember([...here, number, hit?.rank ?? 1]);
      onchoose();
      return hitsView(found.rows, found.columns, compare, { rank: number === firstQuery ? firstRank : 1, onchoose });
    });

  const listed = queries.rows.map((query) => ({ ...query, score: bestOf.get(query.query_no)?.score }));
  const columns = [["query_no", "#"], ["score", "Best", (score, row) => scoreText(score, bestOf.get(row.query_no))], [
    "name",
    "Query",
  ]];
  const facts = [
    counted(summary.queries, "query", "queries"),
    versionsText(summary.library_versions),
    localTime(summary.saved_at),
    summary.comment,
  ];
  return [
    spread(
      el("div", {}, el("h1", {}, name), soft(facts.filter(Boolean).join(" · "))),
      download("Download CSV", `${name}.csv`, here, { format: "csv", limit: "max" }),
    ),
    el(
      "div",
      { class: "sidebar" },
      el(
        "div",
        { class: "card stack tight" },
        table(listed, columns, { choose, chosen: firstQuery - 1 - offset }),
        pager(queries, offset, PAGE_QUERIES, (to) => go([...here, to + 1])),
      ),
      area,
    ),
  ];
}
