// What every page uses: calls to the server, fragments with charts, and saving files.

export const words = document.body.dataset;
export const byId = (id) => document.getElementById(id);

/** Always resolves. Whatever went wrong is in the answer's `error`, as text for the user. */
export async function call(method, path, body, query = {}) {
  const isJson = body !== undefined && !(body instanceof Blob);
  try {
    const response = await fetch(`/api/${path}?${new URLSearchParams({ ...query, lang: words.lang })}`, {
      method,
      headers: isJson ? { "Content-Type": "application/json" } : {},
      body: isJson ? JSON.stringify(body) : body,
    });
    const answer = await response.json();
    return response.ok || answer.error ? answer : { error: response.statusText };
  } catch {
    return { error: words.unreachable };
  }
}

export async function draw(element, spec, renderer) {
  const options = { renderer, actions: false, defaultStyle: false, tooltip: { disableDefaultStyle: true } };
  return vegaEmbed(element, spec, options);
}

const drawings = new WeakMap();
const inSight = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => drawingIn(entry.target)),
  { rootMargin: "600px" },
);

/** The chart that the server described in this element. It is drawn when first seen or needed. */
export function drawingIn(element) {
  inSight.unobserve(element);
  if (!drawings.has(element)) drawings.set(element, draw(element, JSON.parse(element.dataset.chart), "svg"));
  return drawings.get(element);
}

/** Only for HTML that the server made, in which it has escaped all text. */
export function fill(element, html) {
  for (const old of element.querySelectorAll("[data-chart]")) {
    inSight.unobserve(old);
    drawings.get(old)?.then((drawing) => drawing.finalize());
  }
  element.innerHTML = html;
  for (const chart of element.querySelectorAll("[data-chart]")) inSight.observe(chart);
}

export function save(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Handles an event on whatever matches the selector, now or later. */
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

/** Changing the language keeps the rest of the address. */
export function linkOtherLanguage() {
  const address = new URL(location);
  address.searchParams.set("lang", byId("language").lang);
  byId("language").href = address;
}

on("click", "[data-copy]", async (button) => {
  const code = button.parentElement.querySelector("code");
  button.dataset.copy ||= button.textContent;
  getSelection().selectAllChildren(code); // so that Ctrl-C works where the clipboard is refused
  await navigator.clipboard.writeText(code.textContent).then(() => (button.textContent = words.copied), () => {});
  setTimeout(() => (button.textContent = button.dataset.copy), 1500);
});
linkOtherLanguage();
