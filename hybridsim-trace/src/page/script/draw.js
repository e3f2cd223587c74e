// Paints one frame.

/** @import { Pen } from "./shapes.js" */
/** @import { View } from "./view.js" */
import { paintArrow, paintMessages } from "./arrows.js";
import { shapeOf } from "./data.js";
import { firstWhere } from "./lookup.js";
import { paintBand, paintPlot } from "./plots.js";
import { BARS, drawShape, polyline } from "./shapes.js";
import { ticks } from "./time.js";
import { AXIS } from "./view.js";

/** @typedef {{paper: string, ink: string, faint: string, rule: string, plot: string, kinds: string[]}} Theme */

export const FONT = "12px system-ui, sans-serif";
export const SMALL_FONT = "11px system-ui, sans-serif";
/** Where the names begin, beyond the triangles of folds. */
export const INDENT = 22;

export class Painter {
  /**
   * @param {Pen} pen
   * @param {View} view
   * @param {Theme} theme
   */
  constructor(pen, view, theme) {
    this.pen = pen;
    this.view = view;
    this.theme = theme;
    this.firstRow = view.row(AXIS);
    this.endRow = Math.min(view.row(view.height) + 1, view.layout.rows.length);
  }

  /** Returns whether the messages were too many to draw. */
  paint() {
    const { pen, view, theme } = this;
    pen.font = FONT;
    pen.textBaseline = "middle";
    pen.fillStyle = theme.paper;
    pen.fillRect(0, 0, view.width, view.height);
    this.axis();
    this.clipped(0, () => this.names());
    let crowded = false;
    this.clipped(view.gutter - 5, () => {
      for (const band of view.layout.bands) if (band.from < this.endRow && band.to > this.firstRow) paintBand(this, band);
      for (let row = this.firstRow; row < this.endRow; row++) {
        if (view.layout.rows[row].plot === null) this.row(row);
        else paintPlot(this, view.layout.rows[row], view.y(row));
      }
      pen.globalAlpha = 1;
      crowded = view.arrows && !paintMessages(this);
      pen.globalAlpha = 1;
      if (view.selected >= 0) this.selection(view.selected);
    });
    const [room, all] = [view.height - AXIS, view.layout.rows.length * view.pitch];
    pen.fillStyle = theme.faint;
    if (all > room) pen.fillRect(view.width - 4, AXIS + (view.top / (all - room)) * (room - 30), 4, 30);
    return crowded;
  }

  /**
   * @param {number} left
   * @param {() => void} draw
   */
  clipped(left, draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(left, AXIS, this.view.width, this.view.height);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  /**
   * Writes as much of a text as fits.
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {number} room
   */
  text(text, x, y, room) {
    if (this.pen.measureText(text).width > room) {
      const letters = [...text.slice(0, 400)];
      /** @param {number} count */
      const cut = (count) => `${letters.slice(0, count).join("")}…`;
      const fit = firstWhere(0, letters.length, (count) => this.pen.measureText(cut(count)).width > room) - 1;
      if (fit < 5) return;
      text = cut(fit);
    }
    this.pen.fillText(text, x, y);
  }

  axis() {
    const { pen, view, theme } = this;
    const { origin, style } = view.scene;
    const [from, to] = [Math.ceil(view.from), Math.floor(view.from + view.span)];
    const { title, marks } = ticks(origin + BigInt(from), origin + BigInt(to), 85 * view.grain, style);
    for (const { time, label } of marks) {
      const x = Math.round(view.x(Number(time - origin)));
      pen.fillStyle = theme.rule;
      pen.fillRect(x, 6, 1, Math.min(view.height, view.y(this.endRow - 0.5)) - 6);
      pen.fillStyle = theme.faint;
      if (x + pen.measureText(label).width + 4 < view.width) pen.fillText(label, x + 4, AXIS / 2);
    }
    pen.fillStyle = theme.ink;
    pen.fillText(title, 12, AXIS / 2, view.gutter - 20);
  }

  names() {
    const { pen, view, theme } = this;
    for (let row = this.firstRow; row < this.endRow; row++) {
      const { label, note, depth } = view.layout.rows[row];
      const [x, y, lift] = [INDENT + 12 * depth, view.y(row), note ? 7 : 0];
      pen.fillStyle = theme.rule;
      if (!depth) pen.fillRect(0, Math.round(view.y(row - 0.5)), view.width, 1);
      pen.fillStyle = theme.ink;
      pen.font = depth ? FONT : `600 ${FONT}`;
      this.text(label, x, y - lift, view.gutter - x - 8);
      pen.fillStyle = theme.faint;
      pen.font = SMALL_FONT;
      if (note) this.text(note, x, y + lift, view.gutter - x - 8);
      const fold = view.layout.folds.get(row);
      if (!fold) continue;
      // A triangle points at the rows if they are shown, and along the heading if they are not.
      const [left, middle] = [x - 14, y - lift];
      if (fold.open) polyline(pen, left, middle - 3, left + 9, middle - 3, left + 4.5, middle + 4);
      else polyline(pen, left + 1, middle - 5, left + 8, middle, left + 1, middle + 5);
      pen.fill();
    }
    pen.font = FONT;
    pen.fillStyle = theme.rule;
    pen.fillRect(0, Math.round(view.y(this.endRow - 0.5)), view.width, 1);
  }

  /**
   * Marks that share a pixel become one column, as high as the share of it that they work.
   * @param {number} row
   */
  row(row) {
    const { pen, view, theme } = this;
    const { marks, bounds, busy } = view.layout;
    const { start, end, kind } = view.scene;
    const [y, last] = [view.y(row), bounds[row + 1]];
    for (let place = view.layout.placeAt(row, view.from); place < last; ) {
      const x = view.x(start.at[marks[place]]);
      if (x > view.width) break;
      const edge = view.time(x + 2);
      const after = firstWhere(place, last, (other) => end.at[marks[other]] > edge);
      if (after - place < 2) {
        this.mark(marks[place++], row);
        continue;
      }
      const work = busy[after] - busy[place];
      const stretch = end.at[marks[after - 1]] - start.at[marks[place]];
      const middle = firstWhere(place, after - 1, (other) => busy[other + 1] - busy[place] >= work / 2);
      const half = Math.min(9, Math.max(work ? 2 : 1, (9 * work) / (stretch || 1)));
      pen.globalAlpha = view.matches?.(marks[middle]) === false ? 0.25 : 1;
      pen.fillStyle = theme.kinds[kind[marks[middle]]];
      const shape = shapeOf(view.scene, marks[middle]);
      // Only measured work is solid, at any zoom.
      if (shape === "dashed") pen.globalAlpha *= 0.45;
      const left = Math.round(x);
      if (shape === "diamond") this.mark(marks[middle], row);
      else pen.fillRect(left, y - half, Math.max(1, Math.round(x + stretch / view.grain) - left), 2 * half);
      place = after;
    }
  }

  /**
   * A mark's left edge and width, cut to just beyond the view.
   * @param {number} mark
   */
  extent(mark) {
    const { view } = this;
    const x = Math.max(view.gutter - 20, view.x(view.scene.start.at[mark]));
    return [x, Math.min(view.width + 20, view.x(view.scene.end.at[mark])) - x];
  }

  /**
   * @param {number} mark
   * @param {number} row
   */
  mark(mark, row) {
    const { pen, view, theme } = this;
    const [scene, y] = [view.scene, view.y(row)];
    const shape = shapeOf(scene, mark);
    const [x, width] = this.extent(mark);
    pen.globalAlpha = view.matches?.(mark) === false ? 0.25 : 1;
    drawShape(pen, shape, theme.kinds[scene.kind[mark]], x, width, y);
    const left = Math.max(x, view.gutter) + 5;
    if (x + width - left < 26) return;
    const name = scene.strings[scene.name[mark]];
    const owner = scene.entities[scene.entity[mark]];
    const shared = view.layout.rows[row].shared && owner && shape !== "line";
    const label = shape === "round" ? owner : shared ? `${owner}: ${name}` : name;
    pen.fillStyle = shape === "solid" ? theme.paper : BARS.has(shape) ? theme.ink : theme.faint;
    if (BARS.has(shape)) this.text(label, left, y + (shape === "capped" ? 2 : 0.5), x + width - left - 4);
    else if (shape === "line" && width > 60) this.text(label, left, y - 7, x + width - left - 4);
  }

  /** @param {number} mark */
  selection(mark) {
    const { pen, view, theme } = this;
    const row = view.layout.rowNear(mark);
    const [x, width] = this.extent(mark);
    pen.fillStyle = pen.strokeStyle = theme.ink;
    pen.lineWidth = 2;
    if (view.layout.rowOf[mark]) return pen.strokeRect(x - 2, view.y(row) - 14, width + 3, 28);
    paintArrow(this, mark);
    if (row < 0) return;
    polyline(pen, x + width, view.y(row) - 13, x + width, view.y(row) + 13);
    pen.stroke();
  }
}
