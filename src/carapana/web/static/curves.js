// The explorer's live chart: built once for a model and a width, then fed each new run.

import { draw } from "./page.js";

const NARROWEST_PANEL = 250;
const MARGIN = 16;
const LETTER = 6.6; // the mean width of one, in a panel's title

function inTwoLines(label, letters) {
  const cut = label.lastIndexOf(" ", letters);
  return label.length <= letters || cut < 0 ? [label] : [label.slice(0, cut), label.slice(cut + 1)];
}

/** A missing value breaks the line. */
function* rowsOf(run, answer) {
  for (const [panel, values] of answer?.curves.entries() ?? []) {
    let piece = 0;
    for (const [i, value] of values.entries()) {
      if (value === null) piece += 1;
      else yield { run, panel, piece, value, time: answer.times[i] };
    }
  }
}

/** Where only the values differ, changing them in place takes half the time of new rows. */
function feed(view, rows) {
  const old = view.data("runs");
  const isKept = (row) => ["run", "panel", "piece", "time"].every((key) => row[key] === rows[row.index][key]);
  if (old.length === rows.length && old.every(isKept)) {
    view.change("runs", view.changeset().modify(() => true, "value", (row) => rows[row.index].value));
  } else view.data("runs", rows);
  return view.resize().runAsync();
}

export class Curves {
  #spec = null;
  #runs = { now: null, pinned: null };
  #drawing = null;
  #builtFor = "";
  #turn = Promise.resolve();

  constructor(element) {
    this.element = element;
    new ResizeObserver(() => this.#layout() !== this.#builtFor && this.update({})).observe(element);
  }

  /** Change to another model's chart, which stays blank until it has a run. */
  use(spec) {
    this.#spec = spec;
    this.#builtFor = "";
    return this.update({ now: null, pinned: null });
  }

  update(runs) {
    Object.assign(this.#runs, runs);
    return (this.#turn = this.#turn.catch(() => {}).then(() => this.#redraw()));
  }

  async view() {
    await this.#turn;
    return this.#drawing?.view;
  }

  #layout() {
    return `${this.element.clientWidth} ${this.#runs.pinned?.label}`;
  }

  async #redraw() {
    const { now, pinned } = this.#runs;
    if (!now || !this.element.clientWidth) {
      this.#drawing?.finalize();
      [this.#drawing, this.#builtFor] = [null, ""];
      return this.element.replaceChildren();
    }
    const rows = [...rowsOf("pinned", pinned), ...rowsOf("now", now)];
    rows.forEach((row, index) => (row.index = index));
    if (this.#builtFor === this.#layout()) return feed(this.#drawing.view.signal("now_label", now.label), rows);
    this.#builtFor = this.#layout();
    this.#drawing?.finalize();
    this.#drawing = await draw(this.element, this.#fitted(now.curves.length, rows), "canvas");
  }

  /** The chart with as many columns as the width allows, in rows of even length. */
  #fitted(panels, rows) {
    const spec = structuredClone(this.#spec);
    const room = this.element.clientWidth - MARGIN;
    const most = Math.max(1, Math.floor(room / (panels > 9 ? 0.85 : 1) / NARROWEST_PANEL));
    const lines = Math.max(Math.ceil(panels / most), panels > 3 ? 2 : 1);
    spec.columns = Math.ceil(panels / lines);
    spec.spec.width = Math.floor(room / spec.columns) - spec.spacing.column;
    spec.spec.height = Math.min(0.7 * spec.spec.width, Math.max(90, (innerHeight - 440) / lines - spec.spacing.row));
    const param = (name) => spec.params.find((one) => one.name === name);
    const limit = (spec.facet.header.labelLimit = spec.spec.width + 12);
    param("titles").value = param("titles").value.map((title) => inTwoLines(title, limit / LETTER));
    if (param("titles").value.some((title) => title.length > 1)) spec.spacing.row += 14;
    spec.config.padding = { top: 6, bottom: 4, left: 2, right: 2 };
    Object.assign(spec.config.legend, { direction: "vertical", labelLimit: room - 70, offset: 16 });
    for (const [name, run] of Object.entries(this.#runs)) param(`${name}_label`).value = run?.label ?? "";
    for (const channel of this.#runs.pinned ? [] : ["color", "strokeDash"]) spec.spec.encoding[channel].scale.domain.pop();
    delete spec.title;
    spec.datasets = { runs: rows };
    return spec;
  }
}
