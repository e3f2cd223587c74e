// The side panel, with the slowest requests or two runs' steps, and the waterfall of one request.

/** @import { Scene } from "./data.js" */
import { byId } from "./data.js";
import { make } from "./details.js";

/**
 * @typedef {{from: number, to: number, length: string, place: string, what: string, spent: number | null, mark: number}} Bar
 *   A stage, or a span if nothing is `spent`. Its ends are shares of its request, and its mark counts from 1.
 * @typedef {object} SlowRequest
 * @property {string} owner
 * @property {number} mark That of its own span, from 1, or 0.
 * @property {string[]} notes
 * @property {number} from
 * @property {number} to
 * @property {string} when
 * @property {string} length
 * @property {{length: string, share: number}[]} totals In the order of `SPENT`.
 * @property {Bar[]} bars
 * @property {{length: string, spent: number, what: string}[]} causes Its stages, summed by name. The longest is first.
 * @typedef {{name: string, summary: string, lists: SlowRequest[][]}} RequestKind The slowest, then the most queued.
 * @typedef {{names: string[], rows: {cells: string[], query: string | null}[]}} Comparison
 */

const SPENT = ["work", "queueing", "network", "waiting"];

/**
 * @param {string} tag
 * @param {string} className
 * @param {(string | Node)[]} children
 */
const classed = (tag, className, ...children) => Object.assign(make(tag, ...children), { className });

/** @param {number} share */
const percent = (share) => `${100 * share}%`;

/**
 * @param {Scene} scene
 * @param {(request: SlowRequest, kind: string) => void} choose
 */
export function listRequests(scene, choose) {
  const kinds = /** @type {HTMLSelectElement} */ (byId("kinds"));
  const order = /** @type {HTMLSelectElement} */ (byId("order"));
  kinds.replaceChildren(...scene.requests.map((kind) => make("option", kind.name)));
  const list = () => {
    const { name, summary, lists } = scene.requests[kinds.selectedIndex];
    const slowest = lists[order.selectedIndex];
    const longest = Math.max(...slowest.map(({ from, to }) => to - from));
    const entries = slowest.map((request) => {
      const parts = request.totals.map(({ share }, spent) => {
        const part = classed("i", SPENT[spent]);
        part.style.width = percent((share * (request.to - request.from)) / longest);
        return part;
      });
      const words = make("small", [`${request.owner} at ${request.when}`, ...request.notes].join(", "));
      const button = make("button", make("b", request.length), classed("span", "split", ...parts), words);
      button.ariaPressed = "false";
      button.addEventListener("click", () => {
        choose(request, name);
        button.ariaPressed = "true";
      });
      return make("li", button);
    });
    byId("usual").textContent = summary;
    byId("slowest").replaceChildren(...(entries.length ? entries : [make("li", "None has queued.")]));
  };
  for (const choice of [kinds, order]) choice.addEventListener("change", list);
  byId("spent").replaceChildren(...SPENT.map((spent) => make("span", classed("i", spent), spent)));
  byId("requests").hidden = false;
  list();
}

export function hideWaterfall() {
  byId("waterfall").hidden = true;
  for (const button of byId("slowest").querySelectorAll("button")) button.ariaPressed = "false";
}

/**
 * A row for each place that the request passed, in that order, with the spans of each place below it.
 * @param {SlowRequest} request
 * @param {string} kind
 * @param {(mark: number) => void} select
 */
export function showWaterfall(request, kind, select) {
  /** @param {Bar} bar */
  const shape = (bar) => {
    const button = classed("button", bar.spent === null ? "span" : SPENT[bar.spent], make("span", bar.what));
    button.title = button.ariaLabel = `${bar.length}: ${bar.what}`;
    Object.assign(button.style, { left: percent(bar.from), width: percent(bar.to - bar.from) });
    if (bar.mark) button.addEventListener("click", () => select(bar.mark - 1));
    return button;
  };
  const rows = [...Map.groupBy(request.bars.toSorted((a, b) => a.from - b.from), (bar) => bar.place)].flatMap(([place, bars]) => {
    const stages = bars.filter((bar) => bar.spent !== null);
    const spans = bars.filter((bar) => bar.spent === null).flatMap((span) => [classed("dt", "inner", span.what), make("dd", shape(span))]);
    return [make("dt", place), make("dd", ...stages.map(shape)), ...spans];
  });
  const totals = request.totals.map(({ length, share }, spent) =>
    make("span", classed("i", SPENT[spent]), `${SPENT[spent]} ${length} (${Math.round(100 * share)}%)`),
  );
  const parts = request.causes.map(({ length, spent, what }) =>
    make("li", make("b", length), make("span", classed("i", SPENT[spent]), what)),
  );
  byId("request").textContent = [`${kind}: ${request.length}`, request.owner, `from ${request.when}`, ...request.notes].join(" · ");
  byId("totals").replaceChildren(...totals);
  byId("stages").replaceChildren(...rows);
  byId("longest").replaceChildren(...parts);
  byId("waterfall").hidden = false;
}

/**
 * @param {Comparison} comparison
 * @param {(query: string) => void} find
 */
export function listComparison({ names, rows }, find) {
  const head = make("tr", ...["count × mean", ...names, "ratio"].map((name) => make("th", name)));
  const body = rows.map(({ cells: [title, ...figures], query }) => {
    const name = make(query === null ? "span" : "button", title);
    if (query !== null) name.addEventListener("click", () => find(query));
    return make("tr", make("td", name), ...figures.map((figure) => make("td", figure)));
  });
  byId("pairs").replaceChildren(head, ...body);
  byId("comparison").hidden = false;
}
