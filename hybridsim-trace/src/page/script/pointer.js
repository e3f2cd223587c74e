// The mouse and the finger: drag, wheel, click and hover.

/** @import { View } from "./view.js" */
import { summary } from "./details.js";
import { AXIS } from "./view.js";

/**
 * @param {HTMLCanvasElement} canvas
 * @param {View} view
 * @param {() => void} changed
 */
export function followPointer(canvas, view, changed) {
  /** @type {{x: number, y: number, moved: boolean} | null} */
  let drag = null;

  /** @param {MouseEvent} event */
  const rowAt = (event) => (event.offsetY < AXIS ? undefined : view.layout.rows[view.row(event.offsetY)]);
  /** @param {MouseEvent} event */
  const markAt = (event) => {
    if (!rowAt(event) || event.offsetX < view.gutter - 5) return -1;
    const [row, time] = [view.row(event.offsetY), view.time(event.offsetX)];
    const mark = view.layout.nearest(row, time, 5 * view.grain);
    return mark < 0 ? view.layout.bandAt(row, time, 2 * view.grain) : mark;
  };
  /** @param {MouseEvent} event */
  const foldAt = (event) => (rowAt(event) && event.offsetX < view.gutter - 5 ? view.layout.folds.get(view.row(event.offsetY)) : undefined);
  /** @param {MouseEvent} event */
  const hint = (event) => {
    const [row, mark] = [rowAt(event), markAt(event)];
    if (!row || event.offsetX < view.gutter) return row ? `${row.label}\n${row.note}`.trim() : "";
    if (row.plot === null || mark >= 0) return mark < 0 ? "" : summary(view.scene, mark);
    const plots = [row.plot, row.limit].filter((plot) => plot !== null).map((plot) => view.plots[plot]);
    return plots.map((plot) => plot.values[plot.upTo(view.time(event.offsetX)) - 1] ?? "").join(" of ");
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    drag = { x: event.clientX, y: event.clientY, moved: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!drag) {
      canvas.title = hint(event);
      canvas.style.cursor = markAt(event) < 0 && !foldAt(event) ? "grab" : "pointer";
    } else if (drag.moved || Math.hypot(drag.x - event.clientX, drag.y - event.clientY) > 3) {
      view.pan(drag.x - event.clientX, drag.y - event.clientY);
      drag = { x: event.clientX, y: event.clientY, moved: true };
      changed();
    }
  });
  canvas.addEventListener("pointerup", (event) => {
    const fold = foldAt(event);
    if (drag && !drag.moved && fold) view.fold([fold], !fold.open);
    else if (drag && !drag.moved) view.select(markAt(event));
    drag = null;
    changed();
  });
  canvas.addEventListener("pointercancel", () => (drag = null));
  canvas.addEventListener("dblclick", () => {
    view.frame();
    changed();
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
      const [right, down] = [event.deltaX * pixels, event.deltaY * pixels];
      if (event.shiftKey || event.offsetX < view.gutter) view.pan(0, down || right);
      else if (Math.abs(right) > Math.abs(down)) view.pan(right, 0);
      else view.zoom(Math.exp(-down / 300), view.time(event.offsetX));
      changed();
    },
    { passive: false },
  );
}
