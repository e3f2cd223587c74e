// The rows that are in sight when some are folded away, and the marks in each.

/** @import { Fold, Scene } from "./data.js" */
import { shapeOf } from "./data.js";
import { firstWhere } from "./lookup.js";

/** The marks of each row. Those of one row never overlap, so their ends are in order too. */
export class Layout {
  /**
   * @param {Scene} scene
   * @param {number} which
   */
  constructor(scene, which) {
    const all = scene.layouts[which];
    // Where each row is shown, from 1. That is under its heading if it is folded away.
    const places = new Uint32Array(all.rows.length + 1);
    const hidden = new Uint8Array(all.rows.length + 1);
    const closed = new Map(all.folds.filter((fold) => !fold.open).map((fold) => [fold.from, fold]));
    const rows = [];
    for (let row = 0; row < all.rows.length; ) {
      const fold = closed.get(row);
      if (fold) {
        places.fill(places[fold.heading + 1], fold.from + 1, fold.to + 1);
        hidden.fill(1, fold.from + 1, fold.to + 1);
        row = fold.to;
      } else {
        rows.push(all.rows[row]);
        places[++row] = rows.length;
      }
    }
    const rowOf = all.rowOf.map((row) => (hidden[row] ? 0 : places[row]));
    this.scene = scene;
    this.rows = rows;
    this.rowOf = rowOf;
    this.home = all.home.map((row) => places[row]);
    /** @type {Map<number, Fold>} The fold of each row that is a heading. */
    this.folds = new Map(all.folds.filter((fold) => !hidden[fold.heading + 1]).map((fold) => [places[fold.heading + 1] - 1, fold]));
    // A band ends where the next section begins, whose first row is never hidden.
    this.bands = all.bands.map(({ from, to, marks }) => ({ from: places[from + 1] - 1, to: (places[to + 1] ?? rows.length + 1) - 1, marks }));
    /** Row `r` has the places from `bounds[r]` up to `bounds[r + 1]`. */
    this.bounds = new Uint32Array(rows.length + 1);
    for (const row of rowOf) if (row) this.bounds[row]++;
    for (let row = 0; row < rows.length; row++) this.bounds[row + 1] += this.bounds[row];
    /** The mark at each place. */
    this.marks = new Uint32Array(this.bounds[rows.length]);
    const free = this.bounds.slice();
    rowOf.forEach((row, mark) => {
      if (row) this.marks[free[row - 1]++] = mark;
    });
    /** The time spent at work before each place. */
    this.busy = new Float64Array(this.marks.length + 1);
    this.marks.forEach((mark, place) => {
      const idle = ["line", "hollow", "dots", "dashes"].includes(shapeOf(scene, mark));
      this.busy[place + 1] = this.busy[place] + (idle ? 0 : scene.end.at[mark] - scene.start.at[mark]);
    });
  }

  /**
   * The place of the row's first mark that ends at `time` or later.
   * @param {number} row
   * @param {number} time
   */
  placeAt(row, time) {
    const { at } = this.scene.end;
    return firstWhere(this.bounds[row], this.bounds[row + 1], (place) => at[this.marks[place]] >= time);
  }

  /**
   * The row's mark nearest to `time`, or -1.
   * @param {number} row
   * @param {number} time
   * @param {number} reach
   */
  nearest(row, time, reach) {
    const place = this.placeAt(row, time);
    let best = -1;
    for (const candidate of [place - 1, place]) {
      if (candidate < this.bounds[row] || candidate >= this.bounds[row + 1]) continue;
      const mark = this.marks[candidate];
      const distance = Math.max(0, this.scene.start.at[mark] - time, time - this.scene.end.at[mark]);
      if (distance <= reach) [best, reach] = [mark, distance];
    }
    return best;
  }

  /**
   * The fault that lies across a row at `time`, or -1.
   * @param {number} row
   * @param {number} time
   * @param {number} reach
   */
  bandAt(row, time, reach) {
    const { start, end } = this.scene;
    const marks = this.bands.find((band) => band.from <= row && row < band.to)?.marks ?? [];
    const mark = marks[firstWhere(0, marks.length, (i) => end.at[marks[i]] >= time - reach)];
    return start.at[mark] <= time + reach ? mark : -1;
  }

  /**
   * The mark's row, or its entity's if it has none, or -1.
   * @param {number} mark
   */
  rowNear(mark) {
    const { entity, peer } = this.scene;
    const band = this.rowOf[mark] ? undefined : this.bands.find(({ marks }) => marks.includes(mark));
    return band?.from ?? (this.rowOf[mark] || this.home[entity[mark]] || this.home[peer[mark]]) - 1;
  }
}
