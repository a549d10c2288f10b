// The API reference, drawn from the server's own OpenAPI description.

import { card, el, soft, stack } from "../dom.js";
import { table } from "../table.js";

const FIELD_COLUMNS = [["name", "Name"], ["type", "Type"], ["default", "Default"], ["description", "Meaning"]];

function typeText(schema) {
  if (schema.$ref) return schema.$ref.split("/").pop();
  if (schema.anyOf) return schema.anyOf.filter(({ type }) => type !== "null").map(typeText).join(" | ");
  if (schema.enum || schema.const) return (schema.enum ?? [schema.const]).join(" | ");
  return schema.type === "array" ? `list of ${typeText(schema.items)}` : schema.type ?? "any";
}

function fields(heading, entries) {
  const rows = entries.map(([name, schema]) => ({ ...schema, name, type: typeText(schema) }));
  return rows.length > 0 && [el("h2", {}, heading), table(rows, FIELD_COLUMNS, { hideEmpty: true, style: "wrapped" })];
}

function operation(path, method, details, schemas) {
  const resolved = (schema) => schemas[schema?.$ref?.split("/").pop()];
  const modelOf = (part) => resolved(part?.content?.["application/json"]?.schema);
  const body = modelOf(details.requestBody), reply = modelOf(details.responses[200]);
  const row = resolved(reply?.properties.rows?.items);
  return el(
    "details",
    {},
    el("summary", { class: "mono" }, el("span", { class: "method" }, method.toUpperCase()), path),
    soft(details.description),
    fields("Parameters", (details.parameters ?? []).map(({ name, schema }) => [name, schema])),
    fields("Body", Object.entries(body?.properties ?? {})),
    body?.examples?.map((example) => el("pre", {}, JSON.stringify(example))),
    fields(row ? "Each row of the reply" : "Reply", Object.entries((row ?? reply)?.properties ?? {})),
  );
}

export async function reference() {
  const { paths, components } = await (await fetch("openapi.json")).json();
  const groups = new Map();
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, details] of Object.entries(methods)) {
      const [tag] = details.tags;
      groups.set(tag, [...(groups.get(tag) ?? []), operation(path, method, details, components.schemas)]);
    }
  }
  return [
    el("h1", {}, "API"),
    soft(
      "A table comes as ",
      el("code", {}, '{"rows": [...], "truncated": false}'),
      ", and an error with a 4xx status and a ",
      el("code", {}, "detail"),
      ". For programs, there is ",
      el("a", { href: "openapi.json" }, "openapi.json"),
      ".",
    ),
    stack([...groups].map(([tag, operations]) => card(el("h2", {}, tag), operations))),
  ];
}
