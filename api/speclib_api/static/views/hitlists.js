import { allRows, json, page, remember } from "../api.js";
import { batchView } from "../batch.js";
import { card, el, empty, link, localTime, soft, spread } from "../dom.js";
import { tableDownloads } from "../downloads.js";
import { atFdr } from "../hits.js";
import { table } from "../table.js";

const versionsText = (versions) =>
  Object.entries(versions).map(([name, version]) => `${name} (v${version})`).join(", ");

export async function hitlists([name, queryNo, rank]) {
  const rows = await allRows(["hitlists"]);
  if (name !== undefined) {
    const first = { query: Number(queryNo) || 1, rank: Number(rank) || 1 };
    return hitlist(name, rows.find((row) => row.name === name), first);
  }
  const none = empty("No search has been saved yet. This page only reads: whoever keeps the store can save one.");
  return [
    el("h1", {}, "Hitlists"),
    card(
      !rows.length ? none : table(rows.reverse(), [
        ["name", "Name", (text) => link(page(["hitlists", text]), text)],
        ["saved_at", "Saved", localTime],
        ["queries", "Queries"],
        ["hits", "Hits"],
        ["library_versions", "Libraries", versionsText],
        ["comment", "Comment"],
      ], { hideEmpty: true }),
    ),
  ];
}

async function hitlist(name, summary, first) {
  const here = ["hitlists", name];
  const [queries, best] = await Promise.all([allRows([...here, "queries"]), allRows(here, { rank: 1 })]);
  const settings = JSON.parse(summary.settings);
  const batch = batchView({
    name,
    queries,
    best,
    isIdentified: "share_in_libraries" in settings,
    savedFdr: settings.fdr,
    hitsOf: (number) => allRows(here, { query_no: number }),
    compare: (hit) => json([...here, "queries", hit.query_no, "hits", hit.rank]),
    first,
    // A reply that comes after the user has left must not change the address.
    onchoose: (number, rank) => batch.isConnected && remember([...here, number, rank]),
  });
  const facts = [
    versionsText(summary.library_versions),
    localTime(summary.saved_at),
    settings.fdr && `only hits accepted ${atFdr(settings.fdr)} were saved`,
    summary.comment,
  ];
  return [
    spread(
      el("div", {}, el("h1", {}, name), soft(facts.filter(Boolean).join(" · "))),
      tableDownloads("Download all hits", name, here),
    ),
    batch,
  ];
}
