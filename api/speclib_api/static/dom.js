// Building the page. Strings only ever become text nodes, so library text cannot become markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(9).filter((child) => child != null && child !== false));
  return element;
}

export const el = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const card = (...children) => el("section", { class: "card" }, children);
export const stack = (...children) => el("div", { class: "stack" }, children);
export const spread = (...children) => el("div", { class: "row spread" }, children);
export const soft = (...children) => el("p", { class: "soft" }, children);
export const empty = (...children) => el("p", { class: "empty" }, children);
export const failure = (error) => el("p", { class: "message error", role: "alert" }, error.message);
export const warnings = (texts) => texts.map((text) => el("p", { class: "message warning" }, text));
export const remarks = (texts) => texts.map((text) => el("p", { class: "message remark" }, text));
export const row = (...children) => el("div", { class: "row" }, children);
export const link = (href, text) => el("a", { href }, String(text));
export const button = (text, onclick, attributes) => el("button", { type: "button", onclick, ...attributes }, text);
export const submit = (text) => el("button", { class: "primary" }, text);

export const input = (label, name, value, attributes) =>
  el("label", {}, label, el("input", { name, value, ...attributes }));

export const checkbox = (label, name, checked, value) =>
  el("label", { class: "check" }, el("input", { type: "checkbox", name, checked, value }), label);

export function select(label, name, options, chosen) {
  const entries = options.map(([value, text]) => el("option", { value, selected: value === chosen }, text));
  return el("label", {}, label, el("select", { name }, entries));
}

export function form(onsubmit, attributes, ...children) {
  const handle = (event) => {
    event.preventDefault();
    onsubmit(new FormData(event.target));
  };
  return el("form", { onsubmit: handle, ...attributes }, children);
}

/** Fill a container with what `build` gives, or its error. Only the latest call is shown. */
export async function load(container, build) {
  const turn = (container.turn = Symbol());
  // Keeps the page from jumping while the old content is gone.
  container.style.minHeight = `${container.offsetHeight}px`;
  container.replaceChildren(el("p", { class: "loading", role: "status" }, "Loading…"));
  const content = await new Promise((resolve) => resolve(build())).catch(failure);
  if (container.turn !== turn) return;
  container.replaceChildren(...[content].flat(9).filter(Boolean));
  container.style.minHeight = "";
}

export function loaded(build, attributes) {
  const container = el("div", attributes);
  load(container, build);
  return container;
}

export const thousands = (value) => value.toLocaleString("en");

export const counted = (count, one, many = `${one}s`) => `${thousands(count)} ${count === 1 ? one : many}`;

export const localTime = (text) =>
  new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
