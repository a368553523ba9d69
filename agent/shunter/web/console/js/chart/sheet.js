// The scrolling sheet. The browser scrolls it both ways; only the part near the viewport has elements.

import { fill, h } from "../ui/dom.js";
import { DAY, HOUR } from "../yard/zone.js";
import { drawAxis, drawNow, drawStrip } from "./axis.js";
import { drawMark } from "./marks.js";

const ZOOM = { least: 5, first: 96, most: 720 }; // pixels an hour
const TILE_PX = 600;
const SPARE_PX = 200;
const LEAST_TEXT_PX = 70;
const NOW_AT = 0.2; // of the width

export class Sheet {
  rows = [];
  scene = null;
  origin = 0;
  zoom = ZOOM.first;
  #drawn = new Map();
  #tile = null;
  #placed = [0, 0];
  #stripHeight = 0;

  constructor(element) {
    this.element = element;
    this.corner = h("div.corner");
    this.ticks = h("div.lane");
    this.strip = h("div.lane.strip");
    this.flags = h("div");
    this.head = h("div.head", null, this.corner, h("div.scale", null, this.ticks, this.strip, this.flags));
    this.lines = h("div");
    this.now = h("div");
    this.body = h("div.rows");
    this.gutter = h("div.gutter");
    this.paper = h("div.paper", null, this.head, h("div.lines", null, this.lines, this.now), this.body, this.gutter);
    element.append(this.paper);
    element.addEventListener("scroll", () => this.#paint(), { passive: true });
    element.addEventListener("scrollend", () => this.#keepTextsInView());
  }

  pixels = (milliseconds) => (milliseconds / HOUR) * this.zoom;
  x = (time) => this.pixels(time - this.origin);
  timeAt = (x) => this.origin + (x / this.zoom) * HOUR;

  get width() {
    return Math.max(1, this.element.clientWidth - this.corner.offsetWidth);
  }

  get height() {
    return this.element.clientHeight - this.head.offsetHeight;
  }

  /** The first and the last instant in view. */
  get span() {
    return [this.timeAt(this.element.scrollLeft), this.timeAt(this.element.scrollLeft + this.width)];
  }

  rowsBetween(top, bottom) {
    return this.rows.filter((row) => row.top + row.height > top && row.top < bottom);
  }

  get rowsInView() {
    return this.rowsBetween(this.element.scrollTop, this.element.scrollTop + this.height);
  }

  /** Shows new rows, with the same time at the left and, if it is still there, the same row at the top. */
  show(scene, rows) {
    const sameKind = this.scene?.yard.id === scene.yard.id && this.scene.view === scene.view;
    const left = this.scene ? this.span[0] : scene.plan.today;
    const anchors = sameKind ? this.rowsInView.map((row) => [row.key, this.element.scrollTop - row.top]) : [];
    Object.assign(this, { scene, rows });
    this.element.dataset.view = scene.view;
    this.laneHeight = Number.parseFloat(getComputedStyle(this.element).getPropertyValue("--lane"));
    let top = 0;
    for (const row of rows) {
      Object.assign(row, { top, height: row.lanes * this.laneHeight });
      top += row.height;
    }
    this.body.style.height = `${top}px`;
    const tops = new Map(rows.map((row) => [row.key, row.top]));
    const [key, offset] = anchors.find(([one]) => tops.has(one)) ?? [];
    this.#lay(left, key === undefined ? 0 : tops.get(key) + offset);
  }

  /** Zooms about a point, given in pixels from the left of the lanes. */
  zoomBy(factor, about = this.width / 2) {
    const fixed = this.timeAt(this.element.scrollLeft + about);
    this.zoom = Math.min(ZOOM.most, Math.max(ZOOM.least, this.zoom * factor));
    this.#lay(fixed - (about / this.zoom) * HOUR, this.element.scrollTop);
  }

  /** Scrolls so that `time` stands where now usually does. */
  goToTime(time) {
    this.#scroll(this.x(time) - NOW_AT * this.width, this.element.scrollTop);
  }

  goToRow(row, above = 0) {
    this.#scroll(this.element.scrollLeft, row.top - above);
  }

  /** Scrolls to a row and a period, unless they are in view already. */
  reveal(row, start, end = start) {
    const [from, until] = this.span;
    if (start < from || Math.min(end, start + (until - from) / 2) > until) this.goToTime(start);
    if (!row) return;
    const { scrollTop } = this.element;
    if (row.top < scrollTop || row.top + row.height > scrollTop + this.height) this.goToRow(row, this.height / 3);
  }

  /** Which ways the user has scrolled since this was last asked, or since the sheet last scrolled itself. */
  takeUsersScroll() {
    const [left, top] = this.#placed;
    const { scrollLeft, scrollTop } = this.element;
    this.#placed = [scrollLeft, scrollTop];
    return { sideways: Math.abs(scrollLeft - left) >= 1, down: Math.abs(scrollTop - top) >= 1 };
  }

  elementOf(row) {
    return this.#drawn.get(row)?.lane;
  }

  #scroll(left, top) {
    this.element.scrollTo(left, top);
    this.#placed = [this.element.scrollLeft, this.element.scrollTop];
    this.#paint();
    this.#keepTextsInView();
  }

  #lay(left, top) {
    const { plan } = this.scene;
    const screen = (this.width / this.zoom) * HOUR;
    this.origin = Math.floor(Math.min(plan.start - screen / 2, left) / DAY - 1) * DAY;
    const end = Math.max(plan.end, left) + screen + DAY;
    this.paper.style.width = `${this.corner.offsetWidth + this.x(end)}px`;
    const { flags, lines } = drawNow(this.scene, this);
    fill(this.flags, flags);
    fill(this.now, lines);
    this.#tile = null;
    this.#scroll(this.x(left), top);
  }

  #paint() {
    if (!this.scene) return;
    const { scrollLeft, scrollTop } = this.element;
    const tile = Math.floor(scrollLeft / TILE_PX);
    const from = Math.max(this.origin, this.timeAt((tile - 1) * TILE_PX));
    const until = this.timeAt(Math.min((tile + 2) * TILE_PX + this.width, this.paper.offsetWidth));
    const wanted = new Set(this.rowsBetween(scrollTop - SPARE_PX, scrollTop + this.height + SPARE_PX));
    for (const [row, { label, lane }] of this.#drawn) {
      if (tile === this.#tile && wanted.has(row)) continue;
      label.remove();
      lane.remove();
      this.#drawn.delete(row);
    }
    if (tile !== this.#tile) this.#paintHead(from, until);
    this.#tile = tile;
    for (const row of wanted) if (!this.#drawn.has(row)) this.#paintRow(row, from, until);
    this.onpaint?.();
  }

  #paintHead(from, until) {
    const { labels, lines } = drawAxis(this.scene, this, from, until);
    fill(this.ticks, labels);
    fill(this.lines, lines);
    const byTrain = this.scene.view === "trains";
    const strip = byTrain ? drawStrip(this.scene, this, from, until) : { marks: [], height: 0 };
    // The strip never shrinks while it is in use, or the rows would bob up and down as they are panned.
    this.#stripHeight = byTrain ? Math.max(this.#stripHeight, strip.height) : 0;
    this.strip.style.height = `${this.#stripHeight}px`;
    fill(this.strip, strip.marks);
  }

  #paintRow(row, from, until) {
    const marks = row.marks(from, until).filter((mark) => mark.end >= from && mark.start <= until);
    const style = { top: `${row.top}px`, height: `${row.height}px` };
    const half = (content) =>
      Object.assign(h("div.row", { class: row.classes, "data-row": row.key, style }, content), { row });
    const label = half(h("div.label", null, row.label()));
    const lane = half(marks.map((mark) => drawMark(mark, this, this.laneHeight)));
    this.#drawn.set(row, { label, lane });
    this.gutter.append(label);
    this.body.append(lane);
  }

  /** Moves the text of each long mark into the part of it that is in view. Sticky text would cost a layer each. */
  #keepTextsInView() {
    const [from, until] = this.span;
    for (const { mark, style } of this.paper.querySelectorAll(".mark:has(> .text)")) {
      const seen = this.pixels(Math.min(mark.end, until) - Math.max(mark.start, from));
      const hidden = (milliseconds) =>
        seen > LEAST_TEXT_PX && milliseconds > 0 ? `${this.pixels(milliseconds)}px` : "";
      style.paddingLeft = hidden(from - mark.start);
      style.paddingRight = hidden(mark.end - until);
    }
  }
}
