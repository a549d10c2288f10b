// The server words its messages for the command line. Here they are put in terms of the page.

import { CONTROLS } from "./controls.js";

const PHRASES = [
  // A limit of the server, which a visitor cannot change.
  [/ \(--(?:max|sql|search)-[a-z-]+\)/g, ""],
  [/Raise --sql-memory-mb/g, "Tell whoever runs the server"],
  [/import them with --kind \w+/g, "have them imported again as that kind"],
  [
    /import (?:it )?with --decoy-regex(?: ('.*'))?/g,
    (_, pattern) => `have it imported again with ${pattern ?? "a pattern"} for its decoys' names`,
  ],
  [/as in --score 'COLUMN >'[^.]*/g, "under “Score”, and say whether higher or lower is better"],
  [/--score\b/g, "“Score”"],
  [/`(?:speclib )?search( --match \w+)?`/g, (_, option) => (option ? `Search with${option}` : "Search")],
  [/Run `speclib (check|reindex)`/g, "Ask whoever keeps the store to $1 it"],
];

function controlText(whole, flag, rest = "", value) {
  const found = CONTROLS.get(flag.replaceAll("-", "_"));
  // Advice may quote the flags of another program, such as msconvert.
  if (!found) return whole;
  const isChoice = Object.hasOwn(found.choices ?? {}, value);
  return `“${found.label}”${isChoice ? ` set to “${found.choices[value]}”` : rest}`;
}

export const inPageTerms = (message) =>
  PHRASES.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), message)
    .replace(/(?<![\w-])--([a-z][a-z-]*)( ([a-z][a-z0-9-]*))?/g, controlText)
    .replace(/\b(?:body|query)\.([a-z_]+)(?=: )/g, (whole, name) => controlText(whole, name));
