// The explorer's sliders and number fields.

import { numberIn, written } from "./numbers.js";
import { on } from "./page.js";

/** `set(kind, name, value)` is told of each change. A null value is the model's own again. */
export function watchControls(set) {
  on("input", ".slider [type=range]", (range) => {
    // About a thousand stops, at round numbers, and finer ones near zero.
    const size = Math.min(range.max - range.min, Math.abs(range.valueAsNumber) * 10 || Infinity);
    const step = 10 ** Math.floor(Math.log10(size / 200));
    const rounded = Number((Math.round(range.valueAsNumber / step) * step).toPrecision(12));
    const value = Math.min(Math.max(rounded, range.min), range.max);
    showValue(range.parentElement, value, 12);
    set(range.parentElement.dataset.kind, range.parentElement.dataset.name, value);
  });
  on("change", ".slider [data-number], [name=until]", (field) => {
    const [value, row] = [numberIn(field), field.closest(".slider")];
    if (field.reportValidity()) set(row?.dataset.kind, row?.dataset.name ?? field.name, value);
  });
}

/** Show the values that a run used: those that were set in full, and the rest rounded. */
export function showValues(values, settings) {
  for (const row of document.querySelectorAll(".slider")) {
    const { kind, name } = row.dataset;
    const isSet = Object.hasOwn(settings[kind], name);
    const value = isSet ? settings[kind][name] : values?.[kind][name];
    row.classList.toggle("changed", isSet);
    if (value !== undefined) showValue(row, value, isSet ? 12 : 6);
  }
  const until = settings.until ?? values?.until;
  if (until !== undefined) showIn(document.querySelector("[name=until]"), written(until));
}

function showValue(row, value, digits) {
  const range = row.querySelector("[type=range]");
  showIn(row.querySelector("[data-number]"), written(value, digits));
  range?.setAttribute("aria-valuetext", `${written(value, digits)} ${row.lastElementChild.textContent}`);
  if (range && !range.matches(":active")) range.value = value;
}

function showIn(field, text) {
  const isBeingTyped = field === document.activeElement && field.value && field.value !== field.dataset.shown;
  if (!isBeingTyped) {
    field.value = text;
    field.setCustomValidity("");
  }
  field.dataset.shown = text;
}
