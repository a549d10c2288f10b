// Chooses the view by the address after "#", and asks for the token when the server does.

import { el, failure, form, input, load, soft, submit } from "./dom.js";
import { find } from "./views/find.js";
import { hitlists } from "./views/hitlists.js";
import { identifications } from "./views/identifications.js";
import { libraries } from "./views/libraries.js";
import { maldi } from "./views/maldi.js";
import { reference } from "./views/reference.js";
import { identify, search } from "./views/search.js";
import { sql } from "./views/sql.js";

const VIEWS = new Map(
  Object.entries({ identify, search, find, libraries, hitlists, identifications, maldi, sql, api: reference }),
);
const main = document.querySelector("main");

function route() {
  const [path, ...query] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, ...parts] = (path || "identify").split("/");
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
    if (link.ariaCurrent) document.title = `${link.textContent} · speclib`;
  }
  scrollTo(0, 0);
  load(main, () => {
    if (!VIEWS.has(name)) throw new Error("There is no such page.");
    return VIEWS.get(name)(parts.map(decodeURIComponent), new URLSearchParams(query.join("?")));
  });
}

function askForToken() {
  const wasWrong = sessionStorage.getItem("speclib-token") !== null;
  const use = (values) => {
    sessionStorage.setItem("speclib-token", values.get("token").trim());
    route();
  };
  const field = { type: "password", required: true, autofocus: true, pattern: "[ -~]+" };
  load(
    main,
    () =>
      form(
        use,
        { class: "card stack narrow" },
        el("h1", {}, "This server needs its token"),
        soft("Ask whoever runs it. This tab remembers the token until you close it."),
        wasWrong && failure(new Error("That token is not right.")),
        input("Token", "token", "", field),
        submit("Continue"),
      ),
  );
}

addEventListener("hashchange", route);
addEventListener("needstoken", askForToken);
// A file dropped beside its target would otherwise replace the page.
for (const name of ["dragover", "drop"]) {
  addEventListener(name, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
route();
