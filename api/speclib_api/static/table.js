import { button, el, soft, spread } from "./dom.js";

export function cellText(value) {
  if (value == null) return "";
  if (typeof value === "number" && !Number.isInteger(value)) return String(+value.toPrecision(10));
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

export const fixed = (digits) => (value) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, "");

/**
 * A column is `[key, heading, show]`, where `show(value, row)` gives text or an element.
 * With `choose(row)`, rows can be picked, starting with the one at `chosen`.
 */
export function table(rows, columns, { choose, chosen = 0, hideEmpty = false, style = "" } = {}) {
  const shown = columns.filter(([key]) => !hideEmpty || rows.some((row) => row[key] != null));
  const kinds = shown.map(([key]) => (rows.some((row) => typeof row[key] === "number") ? "number" : null));
  const lines = rows.map((row) =>
    el(
      "tr",
      {},
      shown.map(([key, , show = cellText], at) => {
        const cell = el("td", { class: kinds[at] }, row[key] == null ? "" : show(row[key], row));
        if (cell.textContent.length > 40) cell.title = cell.textContent;
        return cell;
      }),
    )
  );
  if (choose) makeChoosable(lines, (at) => choose(rows[at]), chosen);
  const headings = shown.map(([key, heading], at) => el("th", { class: kinds[at] }, heading ?? key));
  return el(
    "div",
    { class: `scroll ${style}` },
    el("table", {}, el("thead", {}, el("tr", {}, headings)), el("tbody", {}, lines)),
  );
}

function makeChoosable(lines, choose, first) {
  let current;
  const pick = (at) => {
    if (!lines[at] || lines[at] === current) return;
    current?.removeAttribute("aria-current");
    current = lines[at];
    current.ariaCurrent = "true";
    choose(at);
  };
  lines.forEach((line, at) => {
    Object.assign(line, { className: "choosable", tabIndex: 0, onclick: () => pick(at) });
    line.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
      if (step === undefined) return;
      event.preventDefault();
      lines[at + step]?.focus();
      pick(at + step);
    };
  });
  pick(lines[first] ? first : 0);
  requestAnimationFrame(() => {
    const box = current?.closest(".scroll");
    if (box) box.scrollTop = current.offsetTop - box.clientHeight / 2;
  });
}

export function pager(reply, offset, size, move) {
  if (!offset && !reply.truncated) return null;
  return spread(
    soft(`Rows ${offset + 1} to ${offset + reply.rows.length}`),
    el(
      "div",
      { class: "row" },
      button("Previous", () => move(Math.max(0, offset - size)), { disabled: !offset }),
      button("Next", () => move(offset + reply.rows.length), { disabled: !reply.truncated }),
    ),
  );
}
