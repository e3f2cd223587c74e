// How each kind of mark looks. Kinds differ in shape, so that colour is never the only sign.

/** @typedef {CanvasRenderingContext2D} Pen */

/** Half the height of a shape that is a bar. */
export const BARS = new Map([["solid", 9], ["dashed", 9], ["capped", 9], ["round", 8], ["crossed", 9], ["bracket", 8]]);

/**
 * @param {Pen} pen
 * @param {number[]} points x, y, x, y and so on.
 */
export function polyline(pen, ...points) {
  pen.beginPath();
  for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
}

/**
 * @param {Pen} pen
 * @param {number[]} from
 * @param {number[]} to
 * @param {boolean} lost Whether it is dashed and ends in a cross.
 */
export function drawArrow(pen, [x0, y0], [x1, y1], lost) {
  pen.setLineDash(lost ? [3, 2] : []);
  polyline(pen, x0, y0, x1, y1);
  pen.stroke();
  pen.setLineDash([]);
  if (lost) {
    pen.save();
    pen.lineWidth = 2;
    polyline(pen, x1 - 4, y1 - 4, x1 + 4, y1 + 4, x1, y1, x1 + 4, y1 - 4, x1 - 4, y1 + 4);
    pen.stroke();
    return pen.restore();
  }
  const angle = Math.atan2(y1 - y0, x1 - x0);
  /** @param {number} turn */
  const barb = (turn) => [x1 - 7 * Math.cos(angle + turn), y1 - 7 * Math.sin(angle + turn)];
  polyline(pen, x1, y1, ...barb(0.4), ...barb(-0.4));
  pen.fill();
}

/**
 * @param {Pen} pen
 * @param {string} shape
 * @param {string} colour
 * @param {number} x
 * @param {number} width
 * @param {number} y The middle.
 */
export function drawShape(pen, shape, colour, x, width, y) {
  pen.fillStyle = pen.strokeStyle = colour;
  const half = BARS.get(shape) ?? 4;
  if (shape === "arrow" || shape === "lost") return drawArrow(pen, [x, y], [x + width - 4, y], shape === "lost");
  if (shape === "diamond") {
    polyline(pen, x - 5, y, x, y - 6, x + 5, y, x, y + 6);
    return pen.fill();
  }
  if (shape === "line") return pen.fillRect(x, y - 0.5, width, 1);
  if (width < 3 || shape === "solid") {
    const alpha = pen.globalAlpha;
    if (shape === "dashed") pen.globalAlpha *= 0.6;
    pen.fillRect(x, y - half, Math.max(1, width - 1), 2 * half);
    pen.globalAlpha = alpha;
    return;
  }
  pen.save();
  pen.setLineDash(shape === "dashed" ? [4, 2] : shape === "dots" ? [2, 3] : shape === "dashes" ? [9, 4] : []);
  if (shape === "dots" || shape === "dashes") {
    pen.lineWidth = 3;
    polyline(pen, x, y, x + width, y);
  } else if (shape === "bracket") {
    polyline(pen, x + 0.5, y - half, x + 0.5, y + half, x + width - 1, y + half, x + width - 1, y - half);
  } else {
    pen.beginPath();
    pen.roundRect(x + 0.5, y - half + 0.5, width - 1.5, 2 * half - 1, shape === "round" ? half : 0);
  }
  pen.stroke();
  if (shape === "capped") pen.fillRect(x, y - half, width - 1, 4);
  if (shape === "crossed") {
    polyline(pen, x, y - half, x + width - 1, y + half, x + width - 1, y - half, x, y + half);
    pen.stroke();
  }
  if (BARS.has(shape)) {
    pen.globalAlpha *= 0.22;
    pen.fill();
  }
  pen.restore();
}
