// Paints the messages.

/** @import { Painter } from "./draw.js" */
import { shapeOf } from "./data.js";
import { drawArrow } from "./shapes.js";

const MOST_ARROWS = 1000;
const MOST_ARROWS_SIFTED = 20_000;

/**
 * Returns whether they were few enough to draw. Of too many, it draws those that are lost or picked out.
 * @param {Painter} painter
 */
export function paintMessages(painter) {
  const { view, theme, pen } = painter;
  const { scene, layout } = view;
  /** @param {number} who */
  const inSight = (who) => layout.home[who] > painter.firstRow && layout.home[who] <= painter.endRow;
  /** @param {number} mark */
  const standsOut = (mark) => view.matches?.(mark) ?? shapeOf(scene, mark) === "lost";
  const all = view.messages
    .within(view.from, view.from + view.span, MOST_ARROWS_SIFTED)
    ?.filter((mark) => inSight(scene.entity[mark]) || inSight(scene.peer[mark]));
  const fit = all !== undefined && all.length <= MOST_ARROWS;
  const drawn = fit ? all : (all ?? []).filter(standsOut).slice(0, MOST_ARROWS);
  // The more there are, the fainter, so that the lanes behind them can still be read.
  const usual = view.matches ? 0.1 : Math.max(0.14, Math.min(0.75, 50 / drawn.length));
  for (const mark of drawn) {
    pen.globalAlpha = standsOut(mark) ? 0.9 : usual;
    pen.fillStyle = pen.strokeStyle = theme.kinds[scene.kind[mark]];
    paintArrow(painter, mark);
  }
  return fit;
}

/**
 * @param {Painter} painter
 * @param {number} mark A message, or a mark too short for a row.
 */
export function paintArrow({ view, pen }, mark) {
  const { start, end, entity, peer } = view.scene;
  const lost = shapeOf(view.scene, mark) === "lost";
  const from = view.layout.home[peer[mark]];
  // Where a lost message was going is not always known. Then it ends just below its sender.
  const to = entity[mark] ? view.layout.home[entity[mark]] : lost ? from : 0;
  if (!from || !to) return;
  const inset = 9 * Math.sign(to - from);
  const y0 = view.y(from - 1) + (from === to ? 11 : inset);
  const y1 = view.y(to - 1) + (from === to ? (lost ? 17 : 11) : -inset * (lost ? 1.3 : 1));
  const [x0, x1] = [view.x(start.at[mark]), view.x(end.at[mark])];
  if (x1 < 0 || x0 > view.width || (from === to && !lost && x1 - x0 < 4)) return;
  // A canvas loses lines whose ends are very far outside it.
  const [left, right] = [Math.max(x0, -20), Math.min(x1, view.width + 20)];
  const slope = x1 > x0 ? (y1 - y0) / (x1 - x0) : 0;
  drawArrow(pen, [left, y0 + slope * (left - x0)], [right, y1 - slope * (x1 - right)], lost);
}
