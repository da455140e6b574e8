// The model's text, with its line numbers and the line at fault.

export class Editor {
  #area;
  #gutter;

  constructor(area, gutter, changed) {
    this.#area = area;
    this.#gutter = gutter;
    area.addEventListener("scroll", () => (gutter.scrollTop = area.scrollTop));
    area.addEventListener("input", () => {
      this.mark(null);
      changed();
    });
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.mark(null);
  }

  mark(line) {
    const numbers = this.text.split("\n").map((_, k) => k + 1);
    const part = (tag, from, to) =>
      Object.assign(document.createElement(tag), { textContent: numbers.slice(from, to).join("\n") });
    const parts = line ? [part("span", 0, line - 1), part("mark", line - 1, line), part("span", line)] : [part("span")];
    this.#gutter.replaceChildren(...parts);
    this.#gutter.scrollTop = this.#area.scrollTop;
    this.#area.classList.toggle("faulty", Boolean(line));
    this.#area.style.setProperty("--lines-above", line - 1);
  }
}
