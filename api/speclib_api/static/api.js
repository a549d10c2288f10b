// Addresses, on the server and within the page. All are relative, so a proxy may add a prefix.

import { button, el, failure } from "./dom.js";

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
  throw new Error(detail ?? `The server replied ${reply.status} ${reply.statusText}.`);
}

export const json = async (...call) => (await request(...call)).json();

/** A button that saves a reply as a file. A plain link could not carry the token. */
export function download(label, fileName, ...call) {
  const holder = el("span");
  const control = button(label, async () => {
    control.disabled = true;
    holder.replaceChildren(control);
    try {
      const reply = await request(...call);
      if (reply.headers.get("X-Truncated") === "true") {
        throw new Error("The table is longer than this server sends at once. Ask for less.");
      }
      const href = URL.createObjectURL(await reply.blob());
      el("a", { href, download: fileName }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      holder.append(failure(error));
    }
    control.disabled = false;
  });
  holder.append(control);
  return holder;
}
