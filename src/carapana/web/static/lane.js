// Requests of one kind, one at a time. Answers cannot then arrive out of order, and a fast drag builds no queue.

export class Lane {
  #next = null;
  #busy = false;
  #era = 0;

  /** `show(answer, isLatest)` takes each answer. The elements are marked busy until the latest is shown. */
  constructor(show, elements = []) {
    this.show = show;
    this.elements = elements;
  }

  /** Run `request` once the one under way has ended, unless another is asked for first. */
  async ask(request) {
    this.#next = request;
    if (this.#busy) return;
    this.#mark(true);
    try {
      while (this.#next) {
        const [next, era] = [this.#next, this.#era];
        this.#next = null;
        const answer = await next();
        if (era === this.#era) await this.show(answer, !this.#next);
      }
    } finally {
      this.#mark(false);
    }
  }

  /** Whatever was asked so far is about something no longer on the page. */
  forget() {
    this.#era += 1;
    this.#next = null;
  }

  #mark(busy) {
    this.#busy = busy;
    for (const element of this.elements) element.setAttribute("aria-busy", busy);
  }
}
