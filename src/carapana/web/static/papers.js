// The papers' page.

import { byId, call, fill } from "./page.js";

const answer = await call("GET", "papers");
byId("problem").textContent = answer.error ?? "";
fill(byId("papers"), answer.html ?? "");
byId(location.hash.slice(1))?.scrollIntoView();
