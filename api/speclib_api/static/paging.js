// Tables too long to fetch, which the server sorts and pages.

import { el, empty, load, remarks, warnings } from "./dom.js";
import { pager, table } from "./table.js";

const PAGE_ROWS = 50;

export const direction = (sort) => `${sort[0] === "-" ? "DESC" : "ASC"} NULLS LAST`;
export const sortParameter = (sort) => sort?.replace(/^\+/, "");

/** `fetchPart({ sort, offset, limit })` gives a reply. `none` is said where there is no row. */
export function pagedTable(fetchPart, columns, { sort, offset = 0, none, style } = {}) {
  const area = el("div", { class: "stack tight" });
  const show = (sort, offset) =>
    load(area, async () => {
      const reply = await fetchPart({ sort, offset, limit: PAGE_ROWS });
      const options = { sort, onsort: (next) => show(next, 0), isSorted: true, style };
      // The column that is sorted by stays, even where this page has nothing in it.
      const filled = columns.filter(([key]) => key === sort?.slice(1) || reply.rows.some((row) => row[key] != null));
      return [
        warnings(reply.warnings),
        remarks(reply.remarks),
        reply.rows.length ? table(reply.rows, filled, options) : empty(none),
        pager(reply, offset, PAGE_ROWS, (to) => show(sort, to)),
      ];
    });
  show(sort, offset);
  return area;
}
