// Addresses, on the server and within the page. All are relative, so a proxy may add a prefix.

import { inPageTerms } from "./messages.js";

function address(parts, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  const query = new URLSearchParams(given).toString();
  return parts.map(encodeURIComponent).join("/") + (query && `?${query}`);
}

export const page = (parts, parameters) => `#/${address(parts, parameters)}`;

/** Change the address without drawing the view again. */
export const remember = (parts, parameters) => history.replaceState(null, "", page(parts, parameters));

export function go(parts, parameters) {
  if (location.hash === page(parts, parameters)) dispatchEvent(new Event("hashchange"));
  else location.hash = page(parts, parameters);
}

export async function request(parts, parameters, body) {
  const token = sessionStorage.getItem("speclib-token");
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const content = body ? { method: "POST", body: isFile ? body : JSON.stringify(body) } : {};
  const reply = await fetch(`api/v1/${address(parts, parameters)}`, { headers, ...content })
    .catch(() => Promise.reject(new Error("The server cannot be reached.")));
  if (reply.ok) return reply;
  if (reply.status === 401) dispatchEvent(new Event("needstoken"));
  const { detail } = await reply.json().catch(() => ({}));
  throw new Error(detail ? inPageTerms(detail) : `The server replied ${reply.status} ${reply.statusText}.`);
}

export async function json(...call) {
  const found = await (await request(...call)).json();
  for (const name of found.rows ? ["warnings", "remarks"] : []) found[name] = found[name].map(inPageTerms);
  return found;
}

/** All rows of a table that has a fixed order, however many replies that takes. */
export async function allRows(parts, parameters, body) {
  let rows = [], reply;
  do {
    reply = await json(parts, { ...parameters, offset: rows.length, limit: "max" }, body);
    rows = rows.concat(reply.rows);
  } while (reply.truncated);
  return rows;
}
