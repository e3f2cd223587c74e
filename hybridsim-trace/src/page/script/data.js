// Reads the scene that `encode.rs` has put in the page.

/**
 * @typedef {{name: string, shape: string, light: string, dark: string}} Kind
 * @typedef {{label: string, note: string, depth: number, plot: number | null, limit: number | null, shared: boolean}} Row
 * @typedef {{heading: number, from: number, to: number, open: boolean}} Fold Rows from `from` up to `to`, from 0.
 * @typedef {{from: number, to: number, marks: number[]}} Band
 * @typedef {object} Head
 * @property {string} origin Nanoseconds from zero to the start, which a double may not hold.
 * @property {string} length
 * @property {import("./time.js").Style} style
 * @property {string} failure
 * @property {string} notice
 * @property {string[]} strings
 * @property {string[]} entities
 * @property {Kind[]} kinds
 * @property {number} plots
 * @property {{rows: Row[], folds: Fold[], bands: Band[]}[]} layouts The overview, then by element.
 * @property {import("./panel.js").RequestKind[]} requests
 * @property {import("./panel.js").Comparison | null} comparison
 * @typedef {{at: Float64Array, seconds: Float64Array, nanos: Float64Array}} Times
 *   Since the origin. `at` is for drawing, and the other two are exact.
 * @typedef {{at: Float64Array, values: Float64Array}} Samples
 * @typedef {ReturnType<typeof readScene>} Scene
 */

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** Reads the columns in the order in which they were written. */
class Columns {
  /** @param {string} base64 */
  constructor(base64) {
    this.bytes = atob(base64);
    this.next = 0;
  }

  varint() {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.bytes.charCodeAt(this.next++);
      value += (byte & 127) * weight;
      if (!(byte & 128)) return value;
    }
  }

  integers() {
    const column = new Float64Array(this.varint());
    for (let i = 0, value = 0; i < column.length; i++) {
      const zigzag = this.varint();
      value += zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
      column[i] = value;
    }
    return column;
  }

  ids() {
    return new Uint32Array(this.integers());
  }

  /** @returns {Times} */
  times() {
    const seconds = this.integers();
    const nanos = this.integers();
    return { at: seconds.map((whole, i) => whole * 1e9 + nanos[i]), seconds, nanos };
  }

  floats() {
    const [high, low] = [this.ids(), this.ids()];
    const bits = new DataView(new ArrayBuffer(8));
    return Float64Array.from(high, (word, i) => {
      bits.setUint32(0, word);
      bits.setUint32(4, low[i]);
      return bits.getFloat64(0);
    });
  }
}

/**
 * Marks are in the order of their starts. A message's `entity` is its receiver and its `peer` its sender.
 * `cause` and `rowOf` count from 1, with 0 for none.
 */
export function readScene() {
  /** @type {Head} */
  const head = JSON.parse(byId("head").textContent ?? "");
  const columns = new Columns(byId("columns").textContent ?? "");
  return {
    origin: BigInt(head.origin),
    length: Number(head.length),
    style: head.style,
    failure: head.failure,
    notice: head.notice,
    strings: head.strings,
    entities: head.entities,
    kinds: head.kinds,
    requests: head.requests,
    comparison: head.comparison,
    start: columns.times(),
    end: columns.times(),
    kind: columns.ids(),
    entity: columns.ids(),
    peer: columns.ids(),
    name: columns.ids(),
    note: columns.ids(),
    source: columns.ids(),
    cause: columns.ids(),
    layouts: head.layouts.map((layout) => ({ ...layout, rowOf: columns.ids(), home: columns.ids() })),
    plots: Array.from({ length: head.plots }, () => ({ at: columns.times().at, values: columns.floats() })),
  };
}

/**
 * @param {Times} times
 * @param {number} mark
 */
export function exact(times, mark) {
  return BigInt(times.seconds[mark]) * 1_000_000_000n + BigInt(times.nanos[mark]);
}

/**
 * @param {Scene} scene
 * @param {number} mark
 */
export function shapeOf(scene, mark) {
  return scene.kinds[scene.kind[mark]].shape;
}

/**
 * @param {Scene} scene
 * @param {number} mark
 */
export function isMessage(scene, mark) {
  return shapeOf(scene, mark) === "arrow" || shapeOf(scene, mark) === "lost";
}
