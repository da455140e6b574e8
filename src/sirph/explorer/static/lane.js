// Requests to the server. A failure is an answer too: it has `error`, and perhaps `line`.

export async function ask(job, question, signal) {
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(`ask/${job}`, { method: "POST", headers, body: JSON.stringify(question), signal });
    return await response.json();
  } catch {
    return { error: "The explorer does not answer. Is sirph explore still running?" };
  }
}

// One request is under way at a time, so answers arrive in order. Of those that wait, only the newest is sent.
export class Lane {
  #job;
  #show;
  #waiting = null;
  #underWay = null;

  constructor(job, show) {
    this.#job = job;
    this.#show = show;
  }

  get busy() {
    return this.#underWay !== null || this.#waiting !== null;
  }

  send(question) {
    this.#waiting = question;
    if (!this.#underWay) this.#next();
  }

  // Nothing that was asked until now will be shown.
  cancel() {
    this.#underWay?.abort();
    this.#underWay = this.#waiting = null;
  }

  async #next() {
    const question = this.#waiting;
    const request = (this.#underWay = new AbortController());
    this.#waiting = null;
    const answer = await ask(this.#job, question, request.signal);
    if (request.signal.aborted) return;
    this.#underWay = null;
    if (this.#waiting) this.#next();
    this.#show(answer, question);
  }
}
