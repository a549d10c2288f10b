// Tables that sort, and whose rows can be stepped through.

import { button, el, row, soft, spread, thousands } from "./dom.js";

// More rows than this make a browser slow.
const PAGE_ROWS = 200;
const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, Home: -Infinity, End: Infinity };
const compareTexts = new Intl.Collator("en", { numeric: true }).compare;

export function cellText(value) {
  if (value == null) return "";
  if (typeof value === "number" && !Number.isInteger(value)) return String(+value.toPrecision(10));
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

export const fixed = (digits) => (value) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, "");

/** `sort` is a key after "+" or "-". Empty cells come last either way. */
export function sorted(rows, sort) {
  if (!sort) return rows;
  const key = sort.slice(1), sign = sort[0] === "-" ? -1 : 1;
  return rows.toSorted(({ [key]: a }, { [key]: b }) => {
    if (a == null || b == null) return (a == null) - (b == null);
    const [x, y] = [a, b].map((value) => (value === "inf" ? Infinity : value === "-inf" ? -Infinity : value));
    return sign *
      (typeof x === "number" && typeof y === "number" ? x - y || 0 : compareTexts(cellText(a), cellText(b)));
  });
}

function line(values, columns, kinds) {
  const cells = columns.map(([key, , show = cellText, missing = ""], at) => {
    const content = values[key] == null ? missing : show(values[key], values);
    const cell = el("td", { class: kinds[at], "data-key": key }, content);
    if (cell.textContent.length > 14) cell.title = cell.textContent;
    return cell;
  });
  return el("tr", {}, cells);
}

/**
 * A column is `[key, heading, show, missing]`: `show(value, row)` gives text or an element, and `missing` stands for
 * null. With `choose(row)`, rows can be picked, starting with the row `chosen`. `sort` is a key after "+" or "-", and
 * `onsort(sort)` hears of a new one. With `isSorted`, the rows are part of a longer table that the caller sorts.
 */
export function table(rows, columns, { choose, chosen, sort, onsort, isSorted, hideEmpty, style = "" } = {}) {
  const shown = columns.filter(([key, , , missing]) => !hideEmpty || missing || rows.some((each) => each[key] != null));
  const kinds = shown.map(([key]) => (rows.some((each) => typeof each[key] === "number") ? "number" : null));
  const headings = shown.map(([key, heading], at) =>
    el("th", { class: kinds[at] }, button(heading ?? key, () => sortBy(key)))
  );
  const body = el("tbody"), foot = el("div");
  const box = el("div", { class: `scroll ${style}` }, el("table", {}, el("thead", {}, el("tr", {}, headings)), body));
  let ordered = isSorted ? rows : sorted(rows, sort), offset = 0, current;

  function sortBy(key) {
    sort = (sort === `+${key}` ? "-" : "+") + key;
    onsort?.(sort);
    if (isSorted) return;
    ordered = sorted(rows, sort);
    draw(0);
  }
  function draw(from) {
    offset = from;
    shown.forEach(([key], at) => {
      headings[at].ariaSort = sort?.slice(1) !== key ? null : sort[0] === "-" ? "descending" : "ascending";
    });
    const some = ordered.slice(offset, offset + PAGE_ROWS);
    body.replaceChildren(...some.map((values, at) => {
      const made = line(values, shown, kinds), onclick = () => pick(offset + at);
      if (choose) Object.assign(made, { className: "choosable", onclick });
      if (values === current) made.ariaCurrent = "true";
      return made;
    }));
    const part = { rows: some, truncated: offset + PAGE_ROWS < rows.length, total: rows.length };
    foot.replaceChildren(pager(part, offset, PAGE_ROWS, draw) ?? "");
    box.scrollTop = 0;
  }
  function reveal() {
    const marked = body.querySelector("[aria-current]");
    if (!marked) return;
    // The headings cover the top of the box.
    const highest = marked.offsetTop - body.offsetTop;
    const lowest = marked.offsetTop + marked.offsetHeight - box.clientHeight;
    box.scrollTop = Math.min(highest, Math.max(box.scrollTop, lowest));
  }
  function pick(at) {
    if (!body.children[at - offset]) draw(at - (at % PAGE_ROWS));
    body.querySelector("[aria-current]")?.removeAttribute("aria-current");
    body.children[at - offset].ariaCurrent = "true";
    reveal();
    if (ordered[at] !== current) choose(current = ordered[at]);
  }

  draw(0);
  if (choose && rows.length) {
    box.tabIndex = 0;
    box.onkeydown = (event) => {
      if (!(event.key in STEPS)) return;
      event.preventDefault();
      const at = ordered.indexOf(current);
      // After sorting or paging, the chosen row may be out of sight.
      const isInSight = body.children[at - offset] || !Number.isFinite(STEPS[event.key]);
      pick(isInSight ? Math.max(0, Math.min(at + STEPS[event.key], rows.length - 1)) : offset);
    };
    pick(Math.max(0, ordered.indexOf(chosen)));
    requestAnimationFrame(reveal);
  }
  return el("div", {}, box, foot);
}

export function pager({ rows, truncated, total }, offset, size, move) {
  if (!offset && !truncated) return null;
  const span = `Rows ${thousands(offset + 1)} to ${thousands(offset + rows.length)}`;
  return spread(
    soft(total ? `${span} of ${thousands(total)}` : span),
    row(
      button("Previous", () => move(Math.max(0, offset - size)), { disabled: !offset }),
      button("Next", () => move(offset + rows.length), { disabled: !truncated }),
    ),
  );
}
