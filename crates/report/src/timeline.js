// @ts-check
"use strict";

/**
 * @typedef {object} Operation
 * @property {string} process
 * @property {number} call The rank of its call among all events.
 * @property {number | null} ret
 * @property {string} label
 * @property {string} place
 * @property {string} [detail]
 * @property {number} [step] Its place in a linearization.
 * @property {string} [state] The state after that step.
 * @property {"witness" | "culprit" | "stuck"} [role]
 */
/** @typedef {{operations: Operation[], contrast: string | null}} Data */
/** @typedef {{op: Operation, left: number, right: number}} Bar */
/** @typedef {{name: string, bars: Bar[]}} Lane */

const LANE_HEIGHT = 32;
const NAME_WIDTH = 104;
const EVENT_GAP = 10;
const CHARACTER_WIDTH = 7.3;

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {string} className
 * @param {string} [text]
 * @returns {HTMLElement}
 */
function append(parent, tag, className, text = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.textContent = text;
  return parent.appendChild(element);
}

/**
 * Only the order of events means anything, so time is stretched until each label fits.
 * @param {Operation[]} operations In call order.
 * @returns {{lanes: Lane[], width: number}}
 */
function layOut(operations) {
  const bars = operations.map((op) => ({ op, left: 0, right: Infinity }));
  const events = bars.flatMap((bar) => [
    { time: bar.op.call, bar },
    ...(bar.op.ret === null ? [] : [{ time: bar.op.ret, bar }]),
  ]);
  let x = 0;
  let width = 0;
  for (const { time, bar } of events.sort((a, b) => a.time - b.time)) {
    const labelWidth = 14 + CHARACTER_WIDTH * bar.op.label.length;
    x += EVENT_GAP;
    if (time === bar.op.call) bar.left = x;
    else bar.right = x = Math.max(x, bar.left + labelWidth);
    width = Math.max(width, x, bar.left + labelWidth);
  }
  /** @type {Map<string, Lane[]>} A process whose calls overlap gets several lanes. */
  const byProcess = new Map();
  for (const bar of bars) {
    const lanes = byProcess.get(bar.op.process) ?? [];
    byProcess.set(bar.op.process, lanes);
    const free = lanes.find((lane) => lane.bars[lane.bars.length - 1].right < bar.left);
    if (free) free.bars.push(bar);
    else lanes.push({ name: bar.op.process, bars: [bar] });
  }
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const lanes = [...byProcess.values()].flat().sort((a, b) => byName(a.name, b.name));
  return { lanes, width: width + EVENT_GAP };
}

/**
 * @param {Operation} op
 * @param {Data} data
 * @returns {string}
 */
function describe(op, data) {
  const lines = [op.detail ?? op.label, `process ${op.process}, ${op.place}`];
  if (op.role === "culprit") lines.push(data.contrast ?? "Its return cannot be explained.");
  else if (op.step !== undefined) lines.push(`step ${op.step} of a legal order; state after it: ${op.state}`);
  else lines.push("not placed in the legal order that was found");
  return lines.join("\n");
}

/** Draws only what is in view, so that a long history stays quick. */
class Timeline {
  /** @param {Element} source The element that holds the data. */
  constructor(source) {
    /** @type {Data} */
    this.data = JSON.parse(source.textContent ?? "");
    const figure = document.createElement("div");
    source.after(figure);
    const controls = append(figure, "div", "controls");
    this.view = append(figure, "div", "timeline");
    this.sheet = append(this.view, "div", "sheet");
    this.tooltip = append(figure, "div", "tooltip");
    this.tooltip.hidden = true;
    this.layout = layOut(this.data.operations);
    this.zoom = Math.min(2, Math.max(1, (this.view.clientWidth - NAME_WIDTH - 1) / this.layout.width));
    this.addControls(controls);
    this.view.addEventListener("scroll", () => this.draw());
    window.addEventListener("resize", () => this.draw());
    this.showFocus();
  }

  /** @param {HTMLElement} controls */
  addControls(controls) {
    append(controls, "button", "", "Zoom out").onclick = () => this.zoomBy(0.5);
    append(controls, "button", "", "Zoom in").onclick = () => this.zoomBy(2);
    const marked = this.data.operations.filter((op) => op.role);
    if (marked.length === 0) return;
    const isViolation = marked.some((op) => op.role === "culprit");
    const goal = isViolation ? "the culprit" : "where the search stopped";
    append(controls, "button", "", `Go to ${goal}`).onclick = () => this.showFocus();
    if (!isViolation) return;
    const toggle = append(controls, "button", "only-witness", "Show only the witness");
    let isFiltered = false;
    toggle.onclick = () => {
      isFiltered = !isFiltered;
      toggle.textContent = isFiltered ? "Show all" : "Show only the witness";
      this.layout = layOut(isFiltered ? marked : this.data.operations);
      this.showFocus();
    };
    const legend = append(controls, "span", "legend");
    for (const role of ["culprit", "witness", "pending"]) append(legend, "span", `op ${role}`, role);
  }

  /** @param {number} factor */
  zoomBy(factor) {
    const half = this.view.clientWidth / 2;
    const centre = (this.view.scrollLeft + half - NAME_WIDTH) / this.zoom;
    this.zoom = Math.min(2, Math.max(1 / 16, this.zoom * factor));
    this.resize();
    this.view.scrollLeft = centre * this.zoom + NAME_WIDTH - half;
    this.draw();
  }

  resize() {
    this.sheet.style.width = `${NAME_WIDTH + this.layout.width * this.zoom}px`;
    this.sheet.style.height = `${this.layout.lanes.length * LANE_HEIGHT}px`;
  }

  showFocus() {
    this.resize();
    this.layout.lanes.forEach((lane, row) => {
      const focus = lane.bars.find(({ op }) => op.role === "culprit" || op.role === "stuck");
      if (!focus) return;
      this.view.scrollLeft = NAME_WIDTH + focus.right * this.zoom - 0.85 * this.view.clientWidth;
      this.view.scrollTop = row * LANE_HEIGHT - this.view.clientHeight / 2;
    });
    this.draw();
  }

  draw() {
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = this.view;
    const from = scrollLeft / this.zoom;
    const to = (scrollLeft + clientWidth) / this.zoom;
    const first = Math.max(0, Math.floor(scrollTop / LANE_HEIGHT));
    this.sheet.replaceChildren();
    this.tooltip.hidden = true;
    this.layout.lanes.slice(first, first + clientHeight / LANE_HEIGHT + 2).forEach((lane, offset) => {
      const row = append(this.sheet, "div", "lane");
      row.style.top = `${(first + offset) * LANE_HEIGHT}px`;
      append(row, "div", "name", `process ${lane.name}`).title = lane.name;
      for (const bar of lane.bars) if (bar.right >= from && bar.left <= to) this.drawBar(row, bar);
    });
  }

  /**
   * @param {HTMLElement} row
   * @param {Bar} bar
   */
  drawBar(row, { op, left, right }) {
    const element = append(row, "div", `op ${op.role ?? ""} ${op.ret === null ? "pending" : ""}`);
    append(element, "span", "", op.label);
    element.style.left = `${NAME_WIDTH + left * this.zoom}px`;
    if (op.ret === null) element.style.right = "0";
    else element.style.width = `${(right - left) * this.zoom}px`;
    element.tabIndex = 0;
    element.onmouseenter = element.onfocus = () => this.showTooltip(op, element.getBoundingClientRect());
    element.onmouseleave = element.onblur = () => (this.tooltip.hidden = true);
  }

  /**
   * @param {Operation} op
   * @param {DOMRect} box
   */
  showTooltip(op, box) {
    this.tooltip.textContent = describe(op, this.data);
    this.tooltip.hidden = false;
    this.tooltip.style.left = "0";
    const { offsetWidth, offsetHeight } = this.tooltip;
    const fitsBelow = box.bottom + offsetHeight + 6 < innerHeight;
    this.tooltip.style.left = `${Math.max(0, Math.min(Math.max(box.left, NAME_WIDTH), innerWidth - offsetWidth - 24))}px`;
    this.tooltip.style.top = `${fitsBelow ? box.bottom + 6 : box.top - offsetHeight - 6}px`;
  }
}

for (const source of document.querySelectorAll(".timeline-data")) new Timeline(source);
