// Numbers in fields, as the page's language writes them.

import { on, words } from "./page.js";

const commaIsDecimal = words.lang === "pt";

export function written(value, digits = 12) {
  const text = String(Number(value.toPrecision(digits)));
  return commaIsDecimal ? text.replace(".", ",") : text;
}

/** The field's number: null if it is empty, and NaN, with the field marked, if it is unreadable. */
export function numberIn(field) {
  const typed = field.value.trim();
  // In Portuguese 50.000 is fifty thousand, and reading it as fifty would be worse than asking.
  const doubtful = commaIsDecimal && /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(typed);
  const text = commaIsDecimal ? typed.replace(",", ".") : typed;
  const value = !doubtful && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
  field.setCustomValidity(typed && !Number.isFinite(value) ? words.notANumber : "");
  if (!typed) return null;
  if (!Number.isFinite(value)) return NaN;
  return field.dataset.number === "percent" ? Number((value / 100).toPrecision(12)) : value;
}

on("input", "[data-number]", numberIn);
