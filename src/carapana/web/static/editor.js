// The model file's text, with line numbers and the line of its error.

import { byId } from "./page.js";

const [text, gutter] = [byId("text"), byId("gutter")];

function numberLines() {
  const count = text.value.split("\n").length;
  while (gutter.children.length > count) gutter.lastChild.remove();
  while (gutter.children.length < count) {
    gutter.append(Object.assign(document.createElement("div"), { textContent: gutter.children.length + 1 }));
  }
}

export function setText(content) {
  if (text.value !== content) text.value = content;
  numberLines();
  markError({});
}

/** Show an answer's error, or clear the last. The editor must be in sight. */
export function markError({ error = "", line }) {
  byId("text-problem").textContent = error;
  text.setAttribute("aria-invalid", Boolean(error));
  gutter.querySelector(".wrong")?.classList.remove("wrong");
  const marker = gutter.children[line - 1];
  if (!marker) return;
  marker.classList.add("wrong");
  const lines = text.value.split("\n");
  const end = lines.slice(0, line).join("\n").length;
  text.focus();
  text.setSelectionRange(end - lines[line - 1].length, end);
  text.scrollTo(0, line * marker.offsetHeight - text.clientHeight / 2);
}

/** As the command line would read it: UTF-16 by its mark, else UTF-8, else the Western code page. */
export async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2)] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

text.addEventListener("input", numberLines);
text.addEventListener("scroll", () => (gutter.scrollTop = text.scrollTop));
