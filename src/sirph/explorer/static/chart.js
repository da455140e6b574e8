// The curves, drawn by uPlot. Those of a pinned scenario are dashed.

const FONT = "13px system-ui, sans-serif";
const DECADES = 8;
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const compact = new Intl.NumberFormat("en", { maximumSignificantDigits: 4, notation: "compact" });

function short(value, format = digits) {
  if (value === null || value === undefined) return "";
  const isExtreme = value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e9);
  return isExtreme ? Number(value.toPrecision(3)).toExponential() : format.format(value);
}

function logarithmicRange(plot, low, high) {
  const top = Math.ceil(Math.log10(high > 0 ? high : 1));
  const bottom = Math.max(top - DECADES, Math.floor(Math.log10(low > 0 ? low : 1e-300)));
  return [10 ** Math.min(bottom, top - 1), 10 ** top];
}

export class Chart {
  #holder;
  #legend;
  #plot = null;
  #layout = "";
  #curves = [];
  #hidden = new Set();

  constructor(holder, legend) {
    this.#holder = holder;
    this.#legend = legend;
    new ResizeObserver(() => requestAnimationFrame(() => this.#plot?.setSize(this.#size()))).observe(holder);
  }

  show(chart, pinned, logarithmic) {
    const colours = new Map(chart.curves.map(({ name, colour }) => [name, colour]));
    const dashed = (pinned?.curves ?? []).map((c) => ({ ...c, colour: colours.get(c.name) ?? c.colour, dash: [6, 5] }));
    this.#curves = [...chart.curves, ...dashed];
    const column = ({ values }) => (logarithmic ? values.map((value) => (value > 0 ? value : null)) : values);
    const data = uPlot.join([chart, pinned].filter(Boolean).map(({ times, curves }) => [times, ...curves.map(column)]));
    const layout = JSON.stringify([this.#curves.map(({ name }) => name), chart.time, chart.unit, logarithmic]);
    if (layout === this.#layout) return this.#plot.setData(data);
    this.#layout = layout;
    this.#plot?.destroy();
    this.#plot = new uPlot(this.#options(chart, logarithmic), data, this.#holder);
    const firsts = this.#curves.filter(({ name, dash }) => !dash || !colours.has(name));
    this.#legend.replaceChildren(...firsts.map((curve) => this.#entry(curve)), document.createElement("output"));
  }

  #size() {
    const width = this.#holder.clientWidth;
    return { width, height: Math.round(Math.max(240, Math.min(380, 0.48 * width))) };
  }

  #options(chart, logarithmic) {
    const axis = { font: FONT, labelFont: FONT, labelSize: 18, grid: { stroke: "#e9ebee", width: 1 }, ticks: { show: false } };
    const values = (plot, ticks) => ticks.map((tick) => short(tick, compact));
    const line = ({ name, colour, dash }) => ({ stroke: colour, dash, width: dash ? 1.3 : 2, show: !this.#hidden.has(name) });
    return {
      ...this.#size(),
      padding: [10, 16, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false } },
      scales: { x: { time: false }, y: logarithmic ? { distr: 3, range: logarithmicRange } : {} },
      axes: [
        { ...axis, label: chart.time, size: 24, values: (plot, ticks) => ticks.map((tick) => short(tick)) },
        { ...axis, label: chart.unit, size: 56, values },
      ],
      series: [{}, ...this.#curves.map(line)],
      hooks: { draw: [(plot) => this.#markLimits(plot)], setCursor: [(plot) => this.#readOut(plot)] },
    };
  }

  #markLimits(plot) {
    const { ctx, bbox } = plot;
    const [x, size] = [bbox.left + bbox.width, 5 * uPlot.pxRatio];
    ctx.save();
    this.#curves.forEach(({ limit, colour, dash }, k) => {
      if (dash || !plot.series[k + 1].show || !(limit > 0 && limit >= plot.scales.y.min)) return;
      const y = plot.valToPos(limit, "y", true);
      ctx.fillStyle = colour;
      ctx.fill(new Path2D(`M${x},${y} l${2 * size},${-size} v${2 * size} z`));
    });
    ctx.restore();
  }

  #entry({ name, colour }) {
    const button = Object.assign(document.createElement("button"), { ariaPressed: !this.#hidden.has(name) });
    button.append(document.createElement("i"), name, document.createElement("output"));
    button.firstChild.style.color = colour;
    button.addEventListener("click", () => {
      const show = this.#hidden.delete(name);
      if (!show) this.#hidden.add(name);
      button.ariaPressed = show;
      this.#curves.forEach((curve, k) => curve.name === name && this.#plot.setSeries(k + 1, { show }));
    });
    return button;
  }

  // With a pinned scenario the times of two grids alternate, so the nearest of the present one is read.
  #readOut({ cursor, data }) {
    let at = cursor.idx ?? -1;
    while (at >= 0 && at < data[0].length && data[1][at] === undefined) at += 1;
    const outputs = [...this.#legend.querySelectorAll("output")];
    const time = short(data[0][at]);
    outputs.pop()?.replaceChildren(time && `at time ${time}`);
    outputs.forEach((output, k) => output.replaceChildren(` ${short(data[k + 1][at])}`));
  }
}
