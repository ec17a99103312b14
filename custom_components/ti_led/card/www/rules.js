// A chip's rules: their words, and the fold of those that are not shown.

import { effectName, element, placeText, text, write } from "./dom.js";

export const lookText = ({ words, percent = 0, effect }, hass) =>
  [words && text(words, { percent }), effect && effectName(hass, effect)].filter(Boolean).join(", ");

// The present state of a rule's entity, such as "992 ppm".
export function reasonOf(rule, hass) {
  const state = rule?.has_reason && hass.states[rule.entity_id];
  if (!state) return "";
  return rule.attribute && rule.attribute in state.attributes
    ? hass.formatEntityAttributeValue(state, rule.attribute)
    : hass.formatEntityState(state);
}

function whenText({ states, has_conditions }, rule, hass) {
  const entity = hass.states[rule.entity_id];
  if (states) return states.map((s) => (entity ? hass.formatEntityState(entity, s) : s)).join(", ");
  if (has_conditions) return text("by_conditions");
  return rule.looks.length > 1 ? text("otherwise") : "";
}

function lookLine(look, rule, hass) {
  const swatch = element("span", { className: `swatch ${look.words ?? "color_by_number"}` });
  if (look.color && look.words && look.words !== "color_dark")
    swatch.style.setProperty("--light", `rgb(${look.color.slice(0, 3)})`);
  const words = [whenText(look, rule, hass), lookText(look, hass)].filter(Boolean).join(": ");
  return element("div", { className: "look" }, swatch, element("div", { className: "details" }, words));
}

const NOTES = { off: "state_off", waiting: "rule_waiting", shown: "state_dimming" };

export class RuleFold {
  #summary = element("summary");
  #list = element("div", { role: "list" });
  root = element("details", { className: "fold", ontoggle: () => this.#fill() }, this.#summary, this.#list);
  #open;
  #latest;
  #filledWith;

  // `open` is told the entity of a rule that was tapped.
  constructor(open) {
    this.#open = open;
  }

  take(rules, picture, hass) {
    this.#latest = { rules, picture, hass };
    this.root.hidden = !rules.length;
    write(this.#summary, text("other_rules", { count: rules.length }));
    this.#fill();
  }

  #fill() {
    if (!this.root.open) return;
    const { rules, picture, hass } = this.#latest;
    const wanted = JSON.stringify([rules, picture.labels]);
    if (wanted === this.#filledWith) return;
    this.#filledWith = wanted;
    this.#list.replaceChildren(...rules.map((rule) => this.#row(rule, picture, hass)));
  }

  #row(rule, picture, hass) {
    const title = element(
      "div",
      {},
      element("span", {}, rule.name),
      " ",
      element("span", { className: "note" }, text(NOTES[rule.status])),
      " ",
      element("span", { className: "details" }, placeText(rule.modules, picture)),
    );
    const words = element(
      "button",
      { className: "words", disabled: !rule.opens, onclick: () => this.#open(rule.opens) },
      title,
      ...rule.looks.map((look) => lookLine(look, rule, hass)),
    );
    return element("div", { role: "listitem" }, words);
  }
}
