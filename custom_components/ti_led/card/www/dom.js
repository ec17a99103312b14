// Elements and texts. Nothing here parses HTML, so a user's text stays text.

import { colorName } from "./light.js";

const TEXTS = "component.ti_led.common.";
const EFFECTS = "component.ti_led.entity.light.module.state_attributes.effect.state.";

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const icon = (name) => element("ha-icon", { icon: `mdi:${name}`, ariaHidden: "true" });

export function iconButton(name, label, onclick) {
  const properties = { className: "icon", title: label, ariaLabel: label, onclick };
  return element("button", properties, icon(name));
}

export const styleSheet = () =>
  element("link", { rel: "stylesheet", href: new URL("./style.css", import.meta.url) });

// Leaves unchanged text alone, or a screen reader would say it again.
export function write(node, words) {
  if (node.textContent !== words) node.textContent = words;
}

let texts = {};
let language;

export async function loadTexts(hass) {
  if (language === hass.language) return;
  const request = { language: hass.language, category: "common", integration: ["ti_led"] };
  texts = (await hass.callWS({ type: "frontend/get_translations", ...request })).resources;
  language = hass.language;
}

export const text = (key, values = {}) =>
  (texts[TEXTS + key] ?? "").replace(/{(\w+)}/g, (_, name) => values[name]);

export function listOf(items, most = 3) {
  const [names, more] = [items.slice(0, most).join(", "), items.length - most];
  return more > 0 ? text("and_more", { names, more }) : names;
}

export const colorText = (plan, tracks) => text(`color_${colorName(plan, tracks)}`);

export const effectName = (hass, name) => hass.localize(EFFECTS + name) || name;

// Names some modules, given their positions. Those that the user has not named go by number.
export function placeText(positions, { modules, labels }) {
  if (positions.length === modules.length && modules.length > 1) return text("all_leds");
  const all = positions.map((at) => labels[at] ?? at + 1);
  const numbers = all.filter(Number.isInteger);
  const runs = [];
  for (const number of numbers) {
    if (runs.at(-1)?.at(-1) === number - 1) runs.at(-1)[1] = number;
    else runs.push([number]);
  }
  const ranges = listOf(runs.map((run) => run.join("–")), 6);
  const numbered = text(numbers.length > 1 ? "numbered_leds" : "numbered_led", { numbers: ranges });
  const names = listOf(all.filter((label) => !Number.isInteger(label)));
  return [names, numbers.length && numbered].filter(Boolean).join(", ");
}
