// Indexes that let a frame cost what its pixels cost, however many events lie under them.

/** @import { Samples, Scene } from "./data.js" */
import { isMessage } from "./data.js";

/**
 * The first number from `low` up to `high` that passes, or `high`. All later ones must pass too.
 * @param {number} low
 * @param {number} high
 * @param {(index: number) => boolean} passes
 */
export function firstWhere(low, high, passes) {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** @param {number} value */
const finite = (value) => (Number.isFinite(value) ? value : 0);

/** A level's samples, with a tree of their extremes and the area up to each. */
export class Plot {
  /** @param {Samples} samples */
  constructor({ at, values }) {
    this.at = at;
    this.values = values;
    const count = values.length;
    this.areas = new Float64Array(count);
    for (let i = 1; i < count; i++) this.areas[i] = this.areas[i - 1] + finite(values[i - 1]) * (at[i] - at[i - 1]);
    this.least = new Float64Array(2 * count);
    this.most = new Float64Array(2 * count);
    values.forEach((value, i) => {
      this.least[count + i] = Number.isFinite(value) ? value : Infinity;
      this.most[count + i] = Number.isFinite(value) ? value : -Infinity;
    });
    for (let i = count - 1; i > 0; i--) {
      this.least[i] = Math.min(this.least[2 * i], this.least[2 * i + 1]);
      this.most[i] = Math.max(this.most[2 * i], this.most[2 * i + 1]);
    }
  }

  /**
   * How many samples there are up to and at `time`.
   * @param {number} time
   */
  upTo(time) {
    return firstWhere(0, this.at.length, (i) => this.at[i] > time);
  }

  /**
   * The area under it up to `time`.
   * @param {number} time
   */
  area(time) {
    const last = this.upTo(time) - 1;
    return last < 0 ? 0 : this.areas[last] + finite(this.values[last]) * (time - this.at[last]);
  }

  /**
   * The least and the greatest finite sample from `low` up to `high`.
   * @param {number} low
   * @param {number} high
   */
  extremes(low, high) {
    let [least, most] = [Infinity, -Infinity];
    /** @param {number} node */
    const take = (node) => {
      least = Math.min(least, this.least[node]);
      most = Math.max(most, this.most[node]);
    };
    for (low += this.at.length, high += this.at.length; low < high; low >>= 1, high >>= 1) {
      if (low & 1) take(low++);
      if (high & 1) take(--high);
    }
    return [least, most];
  }
}

/** The messages, in the order of their sending and of their receipt. */
export class Messages {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.sent = scene.kind.map((_, mark) => mark).filter((mark) => isMessage(scene, mark));
    this.received = this.sent.slice().sort((a, b) => scene.end.at[a] - scene.end.at[b]);
  }

  /**
   * Those sent or received in a span of time, unless there are more than `limit` of either.
   * @param {number} from
   * @param {number} to
   * @param {number} limit
   */
  within(from, to, limit) {
    /**
     * @param {Uint32Array} marks
     * @param {Float64Array} at
     */
    const cut = (marks, at) =>
      marks.subarray(
        firstWhere(0, marks.length, (i) => at[marks[i]] >= from),
        firstWhere(0, marks.length, (i) => at[marks[i]] > to),
      );
    const { start, end } = this.scene;
    const [sent, received] = [cut(this.sent, start.at), cut(this.received, end.at)];
    if (sent.length > limit || received.length > limit) return null;
    return [...received.filter((mark) => start.at[mark] < from), ...sent];
  }
}
