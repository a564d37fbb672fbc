// The explorer: keeps the settings, and asks the server for each part of the page when they change.

import { queryOf, settingsFrom } from "./address.js";
import { showValues, watchControls } from "./controls.js";
import { Curves } from "./curves.js";
import { markError, setText, textOf } from "./editor.js";
import { Lane } from "./lane.js";
import { byId, call, drawingIn, fill, linkOtherLanguage, on, save, words } from "./page.js";

const PICTURES = ["phase", "diagram", "equations"];
const EDITED = "my-model.toml";

const curves = new Curves(byId("curves"));
const problems = {};
let settings = unchanged(byId("model").dataset.first);
let pinned = null;
let view = "curves";
let axes = {};
let isOpen = false;
let addressTimer;

function unchanged(model, others = {}) {
  return { model, params: {}, init: {}, ...others };
}

const isOwn = (model) => model.endsWith(".toml");
const ownText = (model) => (isOwn(model) ? sessionStorage.getItem(`model ${model}`) : null);

/** A request for one part, with the settings as they are when it is sent. */
const part = (name, given = () => settings) => () => {
  const asked = given();
  return call("POST", `explore/${name}`, { ...asked, text: ownText(asked.model) });
};

function report(source, error) {
  problems[source] = error;
  byId("problem").textContent = [...new Set(Object.values(problems))].filter(Boolean).join("\n");
}

/** A lane whose elements never show an old result beside settings that failed. */
function laneOf(source, ids, show) {
  const elements = ids.map(byId);
  return new Lane(async (answer, isLatest) => {
    report(source, answer.error);
    for (const element of elements) element.classList.toggle("stale", Boolean(answer.error));
    await show(answer, isLatest);
  }, elements);
}

const lanes = {
  curves: laneOf("curves", ["curves", "run-command"], async (answer, isLatest) => {
    if (isLatest) showValues(answer.values, settings);
    const caution = (textContent) => Object.assign(document.createElement("p"), { className: "caution", textContent });
    byId("warnings").replaceChildren(...(answer.warnings ?? []).map(caution));
    if (answer.error) return;
    document.querySelector("#run-command code").textContent = answer.command;
    await curves.update({ now: answer });
  }),
  analysis: laneOf("analysis", ["r0", "equilibria"], (answer) => {
    fill(byId("r0"), answer.headline ?? "");
    fill(byId("equilibria"), answer.html ?? "");
  }),
  picture: laneOf("picture", ["picture"], async (answer, isLatest) => {
    fill(byId("picture"), answer.html ?? "");
    for (const axis of answer.x && isLatest ? ["x", "y"] : []) byId(axis).value = answer[axis];
    const chart = byId("picture").querySelector("[data-chart]");
    if (chart) await drawingIn(chart);
  }),
  pinned: laneOf("pinned", ["pinned"], (answer) => curves.update({ pinned: answer.error ? null : answer })),
  pinnedR0: new Lane((answer) => (byId("pinned-r0").textContent = answer.r0 ? `: ${answer.r0}` : ""), [byId("pinned-r0")]),
};

const opening = new Lane(async ({ answer, next, text }, isLatest) => {
  if (!isLatest) return;
  if (answer.error && text != null) {
    setText(text);
    showView("file");
    return markError(answer);
  }
  report("opening", answer.error);
  if (!answer.error) return adopt(answer, next, text);
  if (isOpen) byId("model").value = settings.model;
}, [byId("sliders")]);

/** Change model, scenario or weather. The page stays as it is unless the new one can be read. */
function open(next, text = ownText(next.model)) {
  opening.ask(async () => ({ answer: await call("POST", "explore/controls", { ...next, text }), next, text }));
}

function adopt(answer, next, text) {
  const isNew = !isOpen || next.model !== settings.model || text !== ownText(next.model);
  if (isOpen && isNew) [pinned, axes] = [null, {}];
  if (text != null) sessionStorage.setItem(`model ${next.model}`, text);
  [settings, isOpen] = [next, true];
  for (const [source, lane] of Object.entries(lanes)) {
    lane.forget();
    report(source, "");
  }
  const [menu, focused] = [byId("model"), document.activeElement];
  if (![...menu.options].some((option) => option.value === next.model)) menu.add(new Option(next.model));
  menu.value = next.model;
  for (const id of ["pickers", "sliders", "r0", "equilibria", "picture"]) fill(byId(id), answer[id] ?? "");
  if (!focused.isConnected) byId(focused.id)?.focus();
  for (const axis of ["x", "y"]) byId(axis).replaceChildren(...answer.states.map((name) => new Option(name)));
  if (isNew) setText(answer.text); // otherwise a draft in the editor is kept
  curves.use(answer.chart);
  recompute();
  pin(pinned);
  showView(view);
}

function recompute() {
  lanes.curves.ask(part("curves"));
  lanes.analysis.ask(part("analysis"));
  if (view === "phase") askForPicture();
  writeAddress();
}

function askForPicture() {
  lanes.picture.ask(part(view, () => ({ ...settings, ...axes })));
}

function pin(chosen) {
  pinned = chosen && structuredClone(chosen);
  byId("pinned").hidden = byId("unpin").hidden = !pinned;
  byId("pin").hidden = Boolean(pinned);
  byId("pinned-r0").textContent = "";
  report("pinned", "");
  for (const lane of [lanes.pinned, lanes.pinnedR0]) lane.forget();
  if (pinned) {
    lanes.pinned.ask(part("curves", () => pinned));
    lanes.pinnedR0.ask(part("analysis", () => pinned));
  } else curves.update({ pinned: null });
  writeAddress();
}

function showView(name) {
  view = name;
  for (const tab of document.querySelectorAll("[role=tab]")) {
    tab.setAttribute("aria-selected", tab.dataset.view === view);
    tab.tabIndex = tab.dataset.view === view ? 0 : -1;
  }
  byId("view").setAttribute("aria-labelledby", `tab-${view}`);
  for (const element of document.querySelectorAll("[data-for]")) element.hidden = !element.dataset.for.includes(view);
  lanes.picture.forget();
  report("picture", "");
  fill(byId("picture"), "");
  if (isOpen && PICTURES.includes(view)) askForPicture();
  writeAddress();
}

/** After a pause, since browsers refuse a rapid run of changes to the address. */
function writeAddress() {
  clearTimeout(addressTimer);
  if (!isOpen) return;
  addressTimer = setTimeout(() => {
    const others = { view: view === "curves" ? null : view, ...axes, pin: pinned && queryOf(pinned), lang: words.lang };
    history.replaceState(null, "", `?${queryOf(settings, others)}`);
    linkOtherLanguage();
  }, 120);
}

function start() {
  const query = new URLSearchParams(location.search);
  const { noFile, badAddress } = byId("problem").dataset;
  showView(byId(`tab-${query.get("view")}`) ? query.get("view") : "curves");
  axes = { x: query.get("x"), y: query.get("y") };
  byId("model").selectedIndex = -1;
  try {
    const asked = settingsFrom(query);
    settings = { ...asked, model: asked.model ?? settings.model };
    if (query.has("pin")) pinned = { ...settingsFrom(new URLSearchParams(query.get("pin"))), model: settings.model };
  } catch (text) {
    return report("opening", `${badAddress} ${text}`);
  }
  if (!isOwn(settings.model) || ownText(settings.model) != null) return open(settings);
  showView("file");
  report("opening", `${settings.model}: ${noFile}`);
}

/** Use a text as the model. An address that was waiting for this very file keeps its settings. */
function useText(name, text) {
  setText(text);
  const isAwaited = !isOpen && name === settings.model;
  if (!isOpen && !isAwaited) [pinned, axes] = [null, {}];
  open(isAwaited ? settings : unchanged(name), text);
}

const fileName = (suffix) => [settings.model.replace(/\.toml$/, ""), settings.scenario].filter(Boolean).join("-") + suffix;

watchControls((kind, name, value) => {
  const values = kind ? settings[kind] : settings;
  if (value === null) delete values[name];
  else values[name] = value;
  recompute();
});
on("change", "#model", (menu) => {
  if (!isOpen) [pinned, axes] = [null, {}];
  open(unchanged(menu.value));
});
on("change", "#scenario", (menu) => open(unchanged(settings.model, { scenario: menu.value })));
on("change", "#example", (menu) => open({ ...settings, example: menu.value, until: undefined }));
on("click", "#reset", () => open({ ...settings, params: {}, init: {}, until: undefined }));
on("click", "#pin, #unpin", () => {
  if (isOpen) pin(pinned ? null : settings);
  byId(pinned ? "unpin" : "pin").focus();
});
on("change", "#axes select", () => {
  axes = { x: byId("x").value, y: byId("y").value };
  askForPicture();
  writeAddress();
});
on("click", "[role=tab]", (tab) => showView(tab.dataset.view));
on("keydown", "[role=tab]", (tab, event) => {
  const tabs = [...tab.parentElement.children];
  const here = tabs.indexOf(tab);
  const next = { ArrowLeft: here - 1, ArrowRight: (here + 1) % tabs.length, Home: 0, End: -1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  tabs.at(next).focus();
  tabs.at(next).click();
});

const ownName = () => (isOwn(settings.model) ? settings.model : EDITED);
on("click", "#apply", () => useText(ownName(), byId("text").value));
on("click", "#save-text", () => save(ownName(), byId("text").value));
on("change", "#load", async (input) => {
  const [file] = input.files;
  if (file?.size > input.dataset.largest) markError({ error: `${file.name}: ${input.dataset.tooLarge}` });
  else if (file) useText(isOwn(file.name) ? file.name : `${file.name}.toml`, (await textOf(file)).replace(/\r\n?/g, "\n"));
  input.value = "";
});
on("click", "#save-data", async () => {
  const answer = await part("table")();
  if (answer.error) report("curves", answer.error);
  else save(fileName(".csv"), answer.csv);
});
on("click", "[data-save-chart]", async (button) => {
  const chart = byId("picture").querySelector("[data-chart]");
  const drawn = chart ? (await drawingIn(chart)).view : await curves.view();
  if (!drawn || (!chart && problems.curves)) return;
  const kind = button.dataset.saveChart;
  const canvas = kind === "png" && (await drawn.toCanvas(2));
  save(fileName(`-${view}.${kind}`), canvas ? await new Promise((done) => canvas.toBlob(done)) : await drawn.toSVG());
});

start();
