// The page. The HTML that it inserts comes from the server's templates, which escape all of a user's text.

import { Chart } from "./chart.js";
import { Editor } from "./editor.js";
import { Lane, ask } from "./lane.js";
import { Sliders } from "./sliders.js";

const TYPING_PAUSE = 350;
const SLIDING_PAUSE = 300;
const element = (id) => document.getElementById(id);

const chart = new Chart(element("chart"), element("legend"));
const editor = new Editor(element("text"), element("gutter"), () => edited(TYPING_PAUSE));
const sliders = new Sliders(element("sliders"), moved);
const lanes = {
  sliders: new Lane("sliders", showSliders),
  numbers: new Lane("numbers", showNumbers),
  page: new Lane("page", showPage),
};

let models = [];
let model = null;
let edition = "";
let isRead = false;
let shown = null;
let pinned = null;
let timer = 0;

const question = () => ({ name: model.name, text: editor.text, edition, values: sliders.values });
const settings = (values) => Object.entries(values).map(([name, value]) => `${name} = ${value}`);

function later(action, pause) {
  clearTimeout(timer);
  timer = setTimeout(action, pause);
}

function fade(id, isStale) {
  element(id).classList.toggle("stale", isStale);
}

function edited(pause) {
  Object.values(lanes).forEach((lane) => lane.cancel());
  edition = crypto.randomUUID();
  isRead = false;
  fade("numbers", true);
  fade("sections", true);
  later(() => lanes.sliders.send(question()), pause);
}

// Formulas and pictures wait until the slider rests.
function moved() {
  const values = settings(sliders.values).join(", ");
  element("reset").disabled = !values;
  element("moved").textContent = values && `In place of the text's values, the sliders set ${values}.`;
  if (!isRead) return;
  clearTimeout(timer);
  lanes.page.cancel();
  fade("numbers", true);
  fade("sections", true);
  lanes.numbers.send(question());
}

function succeeded({ error, line }) {
  element("error").hidden = !error;
  element("error").textContent = error ?? "";
  editor.mark(line);
  return !error;
}

function showSliders(answer) {
  if (!succeeded(answer)) return;
  sliders.show(answer.sliders);
  isRead = true;
  moved();
}

function showNumbers(answer, asked) {
  if (!succeeded(answer)) return fade("numbers", true);
  shown = { ...answer, asked };
  element("tables").innerHTML = answer.tables;
  element("pin").disabled = false;
  fade("numbers", false);
  compare();
  if (!lanes.numbers.busy) later(() => lanes.page.send(asked), SLIDING_PAUSE);
}

function showPage(answer) {
  if (!succeeded(answer)) return;
  element("heading").innerHTML = answer.heading;
  element("tables").innerHTML = answer.tables;
  element("sections").innerHTML = answer.sections;
  fade("sections", false);
}

function compare() {
  element("answers").innerHTML = shown.answers;
  for (const tile of element("answers").querySelectorAll("[data-label]")) {
    const before = pinned?.figures.get(tile.dataset.label);
    const line = Object.assign(document.createElement("span"), { className: "pinned", textContent: `pinned: ${before}` });
    if (before) tile.lastElementChild.append(line);
  }
  element("course").hidden = !shown.chart;
  if (shown.chart) chart.show(shown.chart, pinned?.chart, element("logarithmic").checked);
}

function pin() {
  const tiles = [...element("answers").querySelectorAll("[data-label]")];
  const figures = new Map(tiles.map((tile) => [tile.dataset.label, tile.querySelector("b")?.textContent]));
  pinned = pinned ? null : { chart: shown.chart, figures };
  element("pinned").textContent = pinned ? `Dashed: ${[shown.asked.name, ...settings(shown.asked.values)].join(", ")}` : "";
  element("pin").ariaPressed = Boolean(pinned);
  element("pin").textContent = pinned ? "Unpin" : "Pin to compare";
  compare();
}

async function download({ job, ending }) {
  const asked = question();
  const answer = await ask(job, asked);
  if (answer.error) return asked.edition === edition && succeeded(answer);
  const href = URL.createObjectURL(new Blob([answer.file], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: asked.name.replace(/\.\w+$/, "") + ending }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Each model of the menu keeps its edits and its values.
function choose(chosen) {
  if (model) Object.assign(model, { text: editor.text, values: sliders.values });
  model = chosen;
  document.title = `${model.name} · sirph`;
  element("heading").replaceChildren(Object.assign(document.createElement("h1"), { textContent: model.name }));
  editor.text = model.text;
  sliders.start(model.values);
  edited(0);
}

function showText(isText) {
  element("editor").hidden = !isText;
  element("sliders").hidden = isText;
  element("show-text").ariaSelected = isText;
  element("show-sliders").ariaSelected = !isText;
}

async function start() {
  const { catalog, ...opened } = await (await fetch("start")).json();
  models = Object.entries(catalog).map(([name, text]) => ({ name, text, values: {} }));
  const same = models.findIndex(({ name, text }) => name === opened.name && text === opened.text);
  models.splice(Math.max(same, 0), same < 0 ? 0 : 1, opened);
  element("menu").append(...models.map((each) => new Option(each.name, each.name, false, each === opened)));
  choose(opened);
}

element("menu").addEventListener("change", ({ target }) => choose(models[target.selectedIndex]));
element("show-text").addEventListener("click", () => showText(true));
element("show-sliders").addEventListener("click", () => showText(false));
element("pin").addEventListener("click", pin);
element("reset").addEventListener("click", () => sliders.reset());
element("logarithmic").addEventListener("change", compare);
element("downloads").addEventListener("click", ({ target }) => target.dataset.job && download(target.dataset));
start();
