// Paints a plot, and the bands of faults.

/** @import { Band, Row } from "./data.js" */
/** @import { Painter } from "./draw.js" */
/** @import { Plot } from "./lookup.js" */
import { firstWhere } from "./lookup.js";

/**
 * Calls `paint` for each column of pixels, or for a run of columns in which the plot does not change.
 * @param {Painter} painter
 * @param {Plot} plot
 * @param {(x: number, width: number, low: number, high: number, mean: number) => void} paint
 */
function eachColumn({ view }, plot, paint) {
  const right = Math.min(view.width, view.x(view.scene.length));
  for (let x = view.gutter, before = plot.upTo(view.from); x < right; ) {
    const after = plot.upTo(view.time(x + 1));
    const steady = after === before ? Math.floor(view.x(plot.at[after] ?? Infinity)) : 0;
    const next = Math.min(right, Math.max(x + 1, steady));
    const [low, high] = plot.extremes(Math.max(0, before - 1), after);
    const mean = low === high ? low : (plot.area(view.time(x + 1)) - plot.area(view.time(x))) / view.grain;
    if (low <= high) paint(x, next - x, low, high, Math.max(low, Math.min(high, mean)));
    [x, before] = [next, after];
  }
}

/**
 * A column has the mean over its time, and behind that a paler reach to its extremes. With only the extremes, a load
 * that switches between 0 and 1 would look like a full one.
 * @param {Painter} painter
 * @param {Row} row
 * @param {number} y
 */
export function paintPlot(painter, row, y) {
  const { pen, view, theme } = painter;
  const plots = [row.plot, row.limit].filter((plot) => plot !== null).map((plot) => view.plots[plot]);
  const extremes = plots.flatMap((plot) => plot.extremes(0, plot.at.length)).filter(Number.isFinite);
  const [floor, ceiling] = [Math.min(0, ...extremes), Math.max(0, ...extremes)];
  /** @param {number} value */
  const height = (value) => y + (view.pitch - 8) * (0.5 - (value - floor) / (ceiling - floor || 1));
  pen.fillStyle = theme.plot;
  eachColumn(painter, plots[0], (x, width, low, high, mean) => {
    pen.globalAlpha = 0.14;
    if (low < high) pen.fillRect(x, height(Math.min(low, 0)), width, height(Math.max(high, 0)) - height(Math.min(low, 0)));
    pen.globalAlpha = 0.42;
    pen.fillRect(x, height(0) + 0.5, width, height(mean) - height(0) - 0.5);
  });
  pen.globalAlpha = 1;
  pen.fillStyle = theme.ink;
  if (plots[1]) eachColumn(painter, plots[1], (x, width, low, high) => pen.fillRect(x, height(high) - 0.5, width, height(low) - height(high) + 1));
}

/**
 * @param {Painter} painter
 * @param {Band} band
 */
export function paintBand(painter, { from, to, marks }) {
  const { pen, view, theme } = painter;
  const { start, end, kind } = view.scene;
  const [top, height] = [view.y(from - 0.5), (to - from) * view.pitch];
  for (let i = firstWhere(0, marks.length, (i) => end.at[marks[i]] >= view.from); i < marks.length; ) {
    const [x, length] = painter.extent(marks[i]);
    const width = Math.max(1, length);
    if (x > view.width) break;
    pen.fillStyle = theme.kinds[kind[marks[i]]];
    pen.globalAlpha = 0.16;
    pen.fillRect(x, top, width, height);
    pen.globalAlpha = 1;
    pen.fillRect(x, top, 1, height);
    const left = Math.max(x, view.gutter) + 5;
    if (x + width - left > 34) pen.fillText("down", left, top + height - 9);
    // Those that lie within this one's pixels are passed over.
    const edge = view.time(x + width);
    i = firstWhere(i + 1, marks.length, (next) => end.at[marks[next]] > edge || start.at[marks[next]] >= edge);
  }
}
