// Joins the controls and the keys to the view, and redraws when it changes.

/** @import { Theme } from "./draw.js" */
import { byId, readScene } from "./data.js";
import { describe, make } from "./details.js";
import { FONT, INDENT, Painter, SMALL_FONT } from "./draw.js";
import { firstWhere } from "./lookup.js";
import { hideWaterfall, listComparison, listRequests, showWaterfall } from "./panel.js";
import { followPointer } from "./pointer.js";
import { search } from "./search.js";
import { drawShape } from "./shapes.js";
import { timeText } from "./time.js";
import { View } from "./view.js";

const scene = readScene();
const view = new View(scene);
const canvas = /** @type {HTMLCanvasElement} */ (byId("lanes"));
const query = /** @type {HTMLInputElement} */ (byId("query"));
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const kindsUsed = new Set(scene.kind);
let theme = applyTheme(prefersDark.matches);
/** @type {number[]} */
let found = [];
let described = NaN;
let framePending = false;

/**
 * Sizes a canvas for the screen's density, and returns its pen.
 * @param {HTMLCanvasElement} target
 * @param {number} width
 * @param {number} height
 */
function penFor(target, width, height) {
  const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  if (target.width !== across || target.height !== down) [target.width, target.height] = [across, down];
  const pen = /** @type {CanvasRenderingContext2D} */ (target.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  return pen;
}

/**
 * @param {boolean} dark
 * @returns {Theme}
 */
function applyTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  byId("dark").ariaPressed = String(dark);
  const kinds = scene.kinds.map((kind) => (dark ? kind.dark : kind.light));
  const entries = scene.kinds.flatMap(({ name, shape }, kind) => {
    if (!kindsUsed.has(kind)) return [];
    const swatch = document.createElement("canvas");
    drawShape(penFor(swatch, 28, 20), shape, kinds[kind], shape === "diamond" ? 14 : 1, 26, 10);
    return [make("li", swatch, name)];
  });
  byId("legend").replaceChildren(...entries);
  const style = getComputedStyle(document.documentElement);
  const [paper, ink, faint, rule, plot] = ["paper", "ink", "faint", "rule", "plot"].map((name) =>
    style.getPropertyValue(`--${name}`),
  );
  return { paper, ink, faint, rule, plot, kinds };
}

function paintFrame() {
  framePending = false;
  const crowded = new Painter(penFor(canvas, view.width, view.height), view, theme).paint();
  const [from, span] = [scene.origin + BigInt(Math.round(view.from)), BigInt(Math.round(view.span))];
  byId("range").textContent = `${timeText(from, scene.style)} to ${timeText(from + span, scene.style)}`;
  byId("crowded").hidden = !crowded;
}

function changed() {
  if (described !== view.selected) describe(scene, (described = view.selected), select);
  const place = firstWhere(0, found.length, (i) => found[i] >= view.selected);
  const position = found[place] === view.selected ? `${place + 1} of ` : "";
  byId("found").textContent = query.value && (found.length ? `${position}${found.length} found` : "nothing found");
  // The waterfall takes the place of the empty selection.
  byId("details").hidden = view.selected < 0 && !byId("waterfall").hidden;
  byId("unfold").hidden = !view.unfolded.folds.length;
  byId("unfold").ariaPressed = String(view.unfolded.folds.every((fold) => fold.open));
  byId("group").ariaPressed = String(view.byElement);
  byId("arrows").ariaPressed = String(view.arrows);
  if (!framePending) requestAnimationFrame(paintFrame);
  framePending = true;
}

/** @param {number} mark */
function select(mark) {
  view.select(mark);
  changed();
}

/** @param {number} by 1 for the next match, -1 for the one before. */
function seek(by) {
  if (!found.length) return;
  const next = firstWhere(0, found.length, (i) => found[i] >= view.selected + Math.max(by, 0));
  view.select(found[(next + Math.min(by, 0) + found.length) % found.length]);
}

/** Dims all but what the search box asks for. */
function find() {
  const result = query.value ? search(scene, query.value) : null;
  [view.matches, found] = [result?.matches ?? null, result?.found ?? []];
  changed();
}

/** Leaves the selection if there is one, and else the chosen request. */
function leave() {
  if (view.selected >= 0) return view.select(-1);
  hideWaterfall();
  find();
}

/**
 * @param {import("./panel.js").SlowRequest} request
 * @param {string} kind
 */
function choose(request, kind) {
  hideWaterfall();
  showWaterfall(request, kind, select);
  const own = new Set([request, ...request.bars].map(({ mark }) => mark - 1));
  [query.value, found, view.matches] = ["", [], (mark) => own.has(mark)];
  view.select(-1);
  view.show(request.from, request.to);
  changed();
}

function resize() {
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  const pen = penFor(canvas, view.width, view.height);
  const rows = scene.layouts.flatMap((layout) => layout.rows);
  /**
   * @param {"label" | "note"} line
   * @param {string} font
   */
  const widths = (line, font) => {
    pen.font = font;
    // Only the longest are measured, since there may be very many.
    const longest = rows.toSorted((a, b) => b[line].length - a[line].length).slice(0, 20);
    return longest.map((row) => pen.measureText(row[line]).width + 12 * row.depth);
  };
  const widest = Math.max(110, ...widths("label", `600 ${FONT}`), ...widths("note", SMALL_FONT));
  view.gutter = Math.round(Math.min(widest + INDENT + 14, view.width / 3.5));
  view.pan(0, 0);
  paintFrame();
}

/** @type {[button: string, keys: string[], act: () => void][]} */
const COMMANDS = [
  ["in", ["+", "=", "w"], () => view.zoom(2, view.focus())],
  ["out", ["-", "s"], () => view.zoom(0.5, view.focus())],
  ["all", ["0"], () => view.zoom(0, 0)],
  ["next", ["n"], () => seek(1)],
  ["previous", ["N"], () => seek(-1)],
  ["group", ["e"], () => view.group(!view.byElement)],
  ["unfold", ["u"], () => view.foldAll()],
  ["arrows", ["m"], () => (view.arrows = !view.arrows)],
  ["dark", ["t"], () => (theme = applyTheme(document.documentElement.dataset.theme !== "dark"))],
  ["", ["a"], () => view.pan(-view.width / 5, 0)],
  ["", ["d"], () => view.pan(view.width / 5, 0)],
  ["", ["PageUp"], () => view.pan(0, 2 * view.pitch - view.height)],
  ["", ["PageDown"], () => view.pan(0, view.height - 2 * view.pitch)],
  ["", ["Home"], () => view.pan(0, -Infinity)],
  ["", ["End"], () => view.pan(0, Infinity)],
  ["", ["ArrowLeft"], () => view.along(-1)],
  ["", ["ArrowRight"], () => view.along(1)],
  ["", ["ArrowUp"], () => view.across(-1)],
  ["", ["ArrowDown"], () => view.across(1)],
  ["", ["f"], () => view.frame()],
  ["", ["c"], () => scene.cause[view.selected] && view.select(scene.cause[view.selected] - 1)],
  ["", ["Escape"], leave],
  ["", ["/"], () => (query.focus(), query.select())],
];

for (const [button, , act] of COMMANDS) {
  if (button) byId(button).addEventListener("click", () => (act(), changed()));
}
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target === query) {
    if (event.key === "Enter") seek(event.shiftKey ? -1 : 1);
    else if (event.key === "Escape") canvas.focus();
    else return;
  } else {
    const command = COMMANDS.find(([, keys]) => keys.includes(event.key));
    // The failure's text scrolls with the same keys, and a list of choices moves with them.
    if (!command || event.target === byId("failure") || event.target instanceof HTMLSelectElement) return;
    command[2]();
  }
  event.preventDefault();
  changed();
});
query.addEventListener("input", find);
byId("close").addEventListener("click", () => (view.select(-1), leave()));
prefersDark.addEventListener("change", () => {
  theme = applyTheme(prefersDark.matches);
  changed();
});
followPointer(canvas, view, changed);
if (scene.requests.length) listRequests(scene, choose);
if (scene.comparison) listComparison(scene.comparison, (text) => ((query.value = text), find()));
resize();
new ResizeObserver(resize).observe(canvas);
byId("failure").textContent = scene.failure;
byId("notice").textContent = scene.notice;
byId("empty").hidden = scene.kind.length + scene.plots.length > 0;
changed();
