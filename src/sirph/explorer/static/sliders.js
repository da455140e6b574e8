// The sliders. `values` holds only those that have been moved away from the text.

function boxText(number) {
  if (number === null || Number.isInteger(number)) return number ?? "";
  return Math.abs(number) < 1e-3 ? Number(number.toPrecision(4)).toExponential() : Number(number.toPrecision(6));
}

export class Sliders {
  values = {};
  #panel;
  #changed;
  #sliders = null;

  constructor(panel, changed) {
    this.#panel = panel;
    this.#changed = changed;
  }

  start(values) {
    this.values = { ...values };
    this.#sliders = null;
    this.#panel.replaceChildren();
  }

  // After an edit, a moved slider stays where it is unless the text now gives it another value.
  show(sliders) {
    const before = new Map((this.#sliders ?? sliders).map(({ name, value }) => [name, value]));
    const kept = sliders.filter(({ name, value }) => Object.hasOwn(this.values, name) && before.get(name) === value);
    this.values = Object.fromEntries(kept.map(({ name }) => [name, this.values[name]]));
    this.#sliders = sliders;
    this.#panel.replaceChildren(...sliders.map((slider, k) => this.#row(slider, k)));
  }

  reset() {
    this.values = {};
    this.show(this.#sliders ?? []);
    this.#changed();
  }

  #row({ name, value, low, high, step }, position) {
    const row = document.getElementById("slider").content.firstElementChild.cloneNode(true);
    const [label, range, box] = row.children;
    label.textContent = name;
    label.htmlFor = box.id = `value-${position}`;
    range.ariaLabel = name;
    Object.assign(range, { min: low, max: high, step });
    const place = (number, source) => {
      if (number > range.max) range.max = 2 * number;
      if (number < range.min && number < 0) range.min = Math.floor((2 * number) / step) * step;
      if (source !== range) range.value = number ?? low;
      if (source !== box) box.value = boxText(number);
      row.classList.toggle("moved", number !== value);
    };
    place(Object.hasOwn(this.values, name) ? this.values[name] : value);
    const move = (number, source) => {
      place(number, source);
      this.values = { ...this.values, [name]: number };
      if (number === value) delete this.values[name];
      this.#changed();
    };
    row.addEventListener("input", ({ target }) => {
      if (Number.isFinite(target.valueAsNumber)) move(target.valueAsNumber, target);
    });
    box.addEventListener("change", () => {
      if (!Number.isFinite(box.valueAsNumber)) move(value);
    });
    return row;
  }
}
