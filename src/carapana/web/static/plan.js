// The planning page. The server holds the state and draws each step; this sends it what the user does.

import { numberIn } from "./numbers.js";
import { byId, call, fill, on } from "./page.js";

const BETWEEN_POLLS = 400; // milliseconds

sessionStorage.town ??= crypto.randomUUID();
const town = `towns/${sessionStorage.town}`;
const shown = {};
let data = {};
let queue = Promise.resolve();
let polling = false;
let edited = false; // whether the form differs from what the server was last asked

/** Make a change and redraw. Changes go one at a time, so an older view never replaces a newer. */
function change(step, request, { reveal } = {}) {
  const [waiting, problem] = [".waiting", ".problem"].map((kind) => document.querySelector(`#${step} ~ ${kind}`));
  queue = queue.then(async () => {
    for (const old of document.querySelectorAll("[data-step] ~ .problem")) old.textContent = "";
    waiting.hidden = false;
    const answer = await request();
    const view = await call("GET", town);
    waiting.hidden = true;
    problem.textContent = answer?.error ?? view.error ?? "";
    if (!view.error) show(view, step);
    if (reveal && !problem.textContent) {
      byId(`title-${reveal}`).focus({ preventScroll: true });
      byId(`title-${reveal}`).scrollIntoView();
    }
  });
}

function show(view, step) {
  const focused = document.activeElement;
  data = view.data;
  edited &&= shown.actions === view.steps.actions;
  for (const [name, html] of Object.entries(view.steps)) {
    if (shown[name] !== html) fill(byId(name), (shown[name] = html));
  }
  markOutdated();
  if (!focused.isConnected) (byId(focused.id) ?? byId(`title-${step}`)).focus({ preventScroll: true });
  if (view.running && !polling) follow();
}

const markOutdated = () => byId("outdated")?.toggleAttribute("hidden", !edited);

async function follow() {
  polling = true;
  let job;
  do {
    await new Promise((resume) => setTimeout(resume, BETWEEN_POLLS));
    job = await call("GET", `${town}/job`);
    if (job.progress && byId("job-progress")) {
      const [label, share] = job.progress;
      if (byId("job-label").textContent !== label) byId("job-label").textContent = label;
      byId("job-progress").value = share;
    }
  } while (job.running);
  polling = false;
  const step = byId("job-progress")?.closest("[data-step]").id;
  // The page was too short to bring the plan to the top until now.
  if (step) change(step, () => job, { reveal: document.activeElement.id === `title-${step}` && step });
}

/** The named fields that are filled in. */
function valuesIn(container) {
  const fields = [...container.querySelectorAll("[name]")].filter((field) => field.value.trim());
  return Object.fromEntries(
    fields.map((field) => [field.name, "number" in field.dataset ? numberIn(field) : field.value.trim()]),
  );
}

function upload(zone, files) {
  const { largest, tooLarge } = byId("steps").dataset;
  change("data", async () => {
    const errors = [];
    for (const file of files) {
      const answer =
        file.size > largest
          ? { error: `${file.name}: ${tooLarge}` }
          : await call("PUT", `${town}/files/${zone.dataset.role}`, file, { name: file.name });
      if (answer.error) errors.push(answer.error);
    }
    return { error: errors.join("\n") };
  });
}

function onSubmit(selector, handle) {
  on("submit", selector, (form, event) => {
    event.preventDefault();
    handle(form);
  });
}

const choose = (step, choices) => change(step, () => call("PUT", `${town}/data`, { ...data, ...choices }));

on("change", ".drop input", (input) => {
  upload(input.closest(".drop"), [...input.files]);
  input.value = "";
});
// A file dropped beside a zone would otherwise replace the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    const zone = event.target.closest?.(".drop");
    zone?.classList.toggle("over", type === "dragover");
    if (zone && type === "drop") upload(zone, [...event.dataTransfer.files]);
  });
}
on("click", "[data-remove]", (button) => {
  const path = `${town}/files/${button.closest(".drop").dataset.role}`;
  change("data", () => call("DELETE", path, undefined, { name: button.dataset.remove }));
});
on("click", "[data-example]", (button) => choose("data", { example: button.dataset.example, model: null }));
on("change", "#model", (select) => choose("fit", { model: select.value }));
on("click", "#cancel", (button) => change(button.closest("[data-step]").id, () => call("DELETE", `${town}/job`)));

onSubmit("#reading", (form) => {
  const { column = "", ...others } = valuesIn(form);
  choose("data", { reading: { ...others, column: column.split("\n").map((line) => line.trim()).filter(Boolean) } });
});
onSubmit("#question", (form) => {
  const [option, { answer }] = [form.dataset.option, valuesIn(form)];
  const value = option === "column" ? [...data.reading.column, answer] : answer;
  choose("data", { reading: { ...data.reading, [option]: value } });
});
onSubmit("#fitting", (form) => {
  const choices = valuesIn(form);
  change("fit", () => call("POST", `${town}/fit`, choices));
});
onSubmit("#planning", (form) => {
  const checked = (selector) => [...form.querySelectorAll(`${selector}:checked`)];
  const choices = {
    ...valuesIn(byId("limits")),
    objective: form.elements.objective.value,
    actions: Object.fromEntries(
      checked("[data-action]").map((box) => [box.dataset.action, valuesIn(box.closest(".action"))]),
    ),
    barred: checked("[data-barred]").map((box) => Number(box.dataset.barred)),
  };
  const start = async () => {
    const answer = await call("POST", `${town}/plan`, choices);
    edited = Boolean(answer.error);
    return answer;
  };
  change("actions", start, { reveal: "result" });
});
on("input", "#planning", () => {
  edited = true;
  markOutdated();
});
// A duplicated tab shares this town, and may have changed it.
document.addEventListener("visibilitychange", () => document.hidden || change("data", () => {}));

change("data", () => {});
