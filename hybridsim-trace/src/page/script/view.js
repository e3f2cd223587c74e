// What part of the scene is in sight, and what is selected.

/** @import { Fold, Scene } from "./data.js" */
import { Layout } from "./layout.js";
import { Messages, Plot } from "./lookup.js";

export const AXIS = 28;

export class View {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.messages = new Messages(scene);
    this.plots = scene.plots.map((samples) => new Plot(samples));
    this.layout = new Layout(scene, 0);
    this.byElement = false;
    this.arrows = true;
    this.width = 1;
    this.height = 1;
    /** The width of the lanes' names. */
    this.gutter = 0;
    this.from = 0;
    this.span = this.whole();
    /** Pixels scrolled down. */
    this.top = 0;
    this.selected = -1;
    /** @type {((mark: number) => boolean) | null} */
    this.matches = null;
  }

  /** The run, with a margin for what happens at its very end. */
  whole() {
    return Math.max(this.scene.length * 1.01, 10);
  }

  /** The height of a row. Where rows are few, they leave more room for arrows, and for plots. */
  get pitch() {
    return Math.max(32, Math.min(this.layout.rows.every((row) => row.plot !== null) ? 140 : 64, Math.floor((this.height - AXIS) / this.layout.rows.length)));
  }

  /** Nanoseconds in a pixel. */
  get grain() {
    return this.span / Math.max(1, this.width - this.gutter);
  }

  /** @param {number} time */
  x(time) {
    return this.gutter + (time - this.from) / this.grain;
  }

  /** @param {number} x */
  time(x) {
    return this.from + (x - this.gutter) * this.grain;
  }

  /** @param {number} row The row whose middle is wanted. */
  y(row) {
    return AXIS + (row + 0.5) * this.pitch - this.top;
  }

  /** @param {number} y */
  row(y) {
    return Math.floor((y - AXIS + this.top) / this.pitch);
  }

  /** @param {boolean} byElement */
  group(byElement) {
    this.byElement = byElement;
    this.fold([], true);
    if (this.selected >= 0) this.select(this.selected);
  }

  /** The rows and folds as they would be with all in sight. */
  get unfolded() {
    return this.scene.layouts[Number(this.byElement)];
  }

  /**
   * @param {Fold[]} folds
   * @param {boolean} open
   */
  fold(folds, open) {
    for (const fold of folds) fold.open = open;
    this.layout = new Layout(this.scene, Number(this.byElement));
    this.pan(0, 0);
  }

  /** Opens all the folds, or closes them if they are open. */
  foldAll() {
    const { folds } = this.unfolded;
    this.fold(folds, folds.some((fold) => !fold.open));
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.from = Math.max(0, Math.min(this.from + right * this.grain, this.whole() - this.span));
    this.top = Math.max(0, Math.min(this.top + down, this.layout.rows.length * this.pitch + AXIS - this.height));
  }

  /**
   * @param {number} factor
   * @param {number} time The time that stays in its place.
   */
  zoom(factor, time) {
    // No closer than where a double still places a time within a pixel.
    const least = Math.max(10, time * Number.EPSILON * this.width);
    const span = Math.min(Math.max(this.span / factor, least), this.whole());
    this.from = time - ((time - this.from) * span) / this.span;
    this.span = span;
    this.pan(0, 0);
  }

  /** The selection's start if that is in sight, or else the middle. */
  focus() {
    const time = this.scene.start.at[this.selected];
    return time >= this.from && time <= this.from + this.span ? time : this.from + this.span / 2;
  }

  /** Fills the view with the selection. */
  frame() {
    if (this.selected < 0) return;
    this.show(this.scene.start.at[this.selected], this.scene.end.at[this.selected]);
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  show(start, end) {
    this.zoom(end > start ? this.span / (1.5 * (end - start)) : 10, start);
    this.from = (start + end - this.span) / 2;
    this.pan(0, 0);
  }

  /** @param {number} mark The mark to select and bring into sight, or -1. */
  select(mark) {
    this.selected = mark;
    if (mark < 0) return;
    const [start, end] = [this.scene.start.at[mark], this.scene.end.at[mark]];
    if (end < this.from || start > this.from + this.span) this.from = start - this.span / 3;
    const own = this.unfolded.rowOf[mark] - 1;
    const hiding = this.unfolded.folds.filter(({ from, to, open }) => !open && from <= own && own < to);
    if (hiding.length) this.fold(hiding, true);
    const row = this.layout.rowNear(mark);
    if (row >= 0) this.top = Math.max(Math.min(this.top, row * this.pitch), (row + 1) * this.pitch + AXIS - this.height);
    this.pan(0, 0);
  }

  /** @param {number} by 1 for the next mark in the row, -1 for the one before. */
  along(by) {
    const { marks, bounds, rowOf } = this.layout;
    const row = this.selected < 0 ? -1 : rowOf[this.selected] - 1;
    if (row < 0) return this.across(0);
    const place = marks.indexOf(this.selected, bounds[row]) + by;
    if (place >= bounds[row] && place < bounds[row + 1]) this.select(marks[place]);
  }

  /** @param {number} by 1 for the nearest mark in a row below, -1 above, 0 in this row or below. */
  across(by) {
    const fresh = this.selected < 0;
    const time = fresh ? this.from : this.focus();
    const first = fresh ? this.row(AXIS) : Math.max(0, this.layout.rowNear(this.selected)) + by;
    for (let row = first; row >= 0 && row < this.layout.rows.length; row += fresh ? 1 : by || 1) {
      const mark = this.layout.nearest(row, time + this.grain / 2, Infinity);
      if (mark >= 0) return this.select(mark);
    }
  }
}
