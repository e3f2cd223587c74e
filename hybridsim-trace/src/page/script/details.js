// The panel that describes the selection. Users' texts enter the page only as text nodes.

/** @import { Scene } from "./data.js" */
import { byId, exact, isMessage } from "./data.js";
import { lengthText, timeText } from "./time.js";

const MOST_LINKS = 30;

/**
 * @param {string} tag
 * @param {(string | Node)[]} children
 */
export function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * @param {Scene} scene
 * @param {number} mark
 */
export function summary(scene, mark) {
  const [kind, name] = [scene.kinds[scene.kind[mark]].name, scene.strings[scene.name[mark]]];
  const [entity, peer] = [scene.entities[scene.entity[mark]], scene.entities[scene.peer[mark]]];
  if (isMessage(scene, mark)) return `${kind} ${name}${peer && ` from ${peer}`}${entity && ` to ${entity}`}`;
  return `${entity && `${entity}: `}${kind}${name && name !== kind ? ` · ${name}` : ""}`;
}

/**
 * @param {Scene} scene
 * @param {number} mark The selection, or -1.
 * @param {(mark: number) => void} select
 */
export function describe(scene, mark, select) {
  const [facts, chain] = [byId("facts"), byId("chain")];
  // The link that has the keyboard is about to go.
  if (chain.contains(document.activeElement)) byId("lanes").focus();
  chain.replaceChildren();
  if (mark < 0) return facts.replaceChildren(make("p", "Select a step to see its source line, its length and what led to it."));

  const [start, end] = [scene.origin + exact(scene.start, mark), scene.origin + exact(scene.end, mark)];
  const rows = [
    ["Start", timeText(start, scene.style)],
    ["End", timeText(end, scene.style)],
    ["Length", lengthText(end - start, scene.style)],
    ["Source", scene.strings[scene.source[mark]]],
    ["Note", scene.strings[scene.note[mark]]],
  ];
  const terms = rows.filter(([, value]) => value).flatMap(([term, value]) => [make("dt", term), make("dd", value)]);
  facts.replaceChildren(make("h2", summary(scene, mark)), make("dl", ...terms));

  const links = make("ol");
  let cause = scene.cause[mark];
  for (; cause && links.children.length < MOST_LINKS; cause = scene.cause[cause - 1]) {
    const link = cause - 1;
    const button = make("button", summary(scene, link));
    button.addEventListener("click", () => select(link));
    const when = make("span", timeText(scene.origin + exact(scene.end, link), scene.style));
    links.append(make("li", when, button, make("span", scene.strings[scene.source[link]])));
  }
  chain.append(make("h2", "What led to it, latest first"), links);
  if (cause) chain.append(make("p", "Select the last link to go further back."));
  else if (!links.children.length) chain.append(make("p", "No earlier wake-up is recorded."));
}
