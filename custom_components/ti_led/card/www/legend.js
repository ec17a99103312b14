// The indicators that are active, from the top down, and then the dismissed rules.

import { colorText, effectName, element, iconButton, placeText, text, write } from "./dom.js";
import { moves, paint, planAt } from "./light.js";
import { RuleFold, lookText, reasonOf } from "./rules.js";

function duration(seconds, language) {
  const units = [
    ["day", 86400],
    ["hour", 3600],
    ["minute", 60],
  ];
  const [unit, size] = units.find(([, size]) => seconds >= 2 * size) ?? ["second", 1];
  const format = new Intl.NumberFormat(language, { style: "unit", unit, unitDisplay: "short" });
  return format.format(Math.round(Math.max(0, Math.ceil(seconds)) / size));
}

function lookOf({ effect, level, plan }, tracks, hass) {
  return [
    colorText(plan, tracks),
    effect && effectName(hass, effect),
    level !== null && text("level", { percent: level }),
  ];
}

// A dismissed rule, in the shape of an indicator.
const asDismissed = (rule) => ({ ...rule, key: rule.id, state: "dismissed", end: null });

class Row {
  swatch = element("span", { className: "swatch" });
  name = element("span", { className: "name" });
  reason = element("span", { className: "reason" });
  note = element("span", { className: "note" });
  details = element("span");
  left = element("span");

  constructor({ dismiss, restore, open }) {
    this.dismiss = iconButton("close", "", () => dismiss(this.indicator));
    this.restore = element("button", { className: "link", onclick: () => restore(this.indicator) });
    this.words = element(
      "button",
      { className: "words", onclick: () => open(this.rule.opens) },
      element("div", {}, this.name, " ", this.reason, " ", this.note),
      element("div", { className: "details" }, this.details, this.left),
    );
    const parts = [this.swatch, this.words, this.dismiss, this.restore];
    this.root = element("li", { tabIndex: -1 }, ...parts);
  }

  take(indicator, rule, picture, hass) {
    const { name, state, targets } = (this.indicator = indicator);
    const dismissed = state === "dismissed";
    const looks = dismissed
      ? [rule.looks.length === 1 && lookText(rule.looks[0], hass)]
      : lookOf(indicator, picture.tracks, hass);
    const details = [looks.filter(Boolean).join(", "), placeText(indicator.modules, picture)];
    this.rule = rule;
    this.root.classList.toggle("dismissed", dismissed);
    this.words.disabled = !rule?.opens;
    write(this.name, name);
    write(this.note, state === "shown" ? "" : text(`state_${state}`));
    write(this.details, details.filter(Boolean).join(" · "));
    write(this.restore, text("restore"));
    this.dismiss.title = this.dismiss.ariaLabel = text("dismiss", { name });
    this.restore.ariaLabel = text("restore_named", { name });
    this.dismiss.hidden = dismissed || !targets.length;
    this.restore.hidden = !dismissed || !targets.length;
  }
}

export class Legend {
  #list = element("ul");
  #empty = element("p", { className: "details" });
  // It takes the focus from a row that goes.
  root = element("div", { className: "legend", tabIndex: -1 }, this.#list, this.#empty);
  #fold;
  #rows = new Map();
  #tracks;
  #language;
  #actions;

  // `dismiss` and `restore` are given a row, and `open` an entity's ID.
  constructor(actions) {
    this.#actions = actions;
    this.#fold = new RuleFold(actions.open);
    this.root.append(this.#fold.root);
  }

  take(picture, hass) {
    [this.#tracks, this.#language] = [picture.tracks, hass.language];
    const rules = new Map(
      picture.rules.map((rule, at) => [rule.name, { ...rule, status: picture.statuses[at] }]),
    );
    // With none at all, the user may not see them.
    const active = picture.indicators ?? [];
    const names = new Set(active.map(({ name }) => name));
    const others = [...rules.values()].filter(({ name }) => !names.has(name));
    // One that is shown, but not here, was dismissed from the LEDs that the user may read.
    const isDismissed = ({ status, looks }) =>
      status === "dismissed" || (status === "shown" && looks[0]?.words !== "dims");
    this.#fold.take(
      others.filter((rule) => !isDismissed(rule)),
      picture,
      hass,
    );
    const focused = this.#list.querySelector(":focus");
    const rows = new Map();
    for (const indicator of [...active, ...others.filter(isDismissed).map(asDismissed)]) {
      const row = this.#rows.get(indicator.key) ?? new Row(this.#actions);
      row.take(indicator, rules.get(indicator.name), picture, hass);
      rows.set(indicator.key, row);
    }
    if (JSON.stringify([...rows.keys()]) !== JSON.stringify([...this.#rows.keys()])) {
      this.#list.replaceChildren(...[...rows.values()].map(({ root }) => root));
      if (focused) (focused.isConnected ? focused : this.root).focus();
    }
    this.#rows = rows;
    this.#list.ariaLabel = text("indicators");
    this.#list.hidden = !rows.size;
    this.#empty.hidden = rows.size > 0 || !picture.indicators;
    write(this.#empty, text("no_indicators"));
    this.explain(hass);
  }

  // The reasons come from the frontend's own states, and so cost no bytes.
  explain(hass) {
    for (const { reason, rule } of this.#rows.values()) write(reason, reasonOf(rule, hass));
  }

  // Leads to the row of the indicator that a module shows, and tells whether there is one.
  pointAt(name, position) {
    const row = [...this.#rows.values()].find(
      ({ indicator }) => indicator.name === name && indicator.modules.includes(position),
    );
    row?.root.focus();
    return row !== undefined;
  }

  // Returns whether anything will move.
  draw(now, still) {
    const rows = [...this.#rows.values()].filter(({ indicator }) => indicator.plan);
    for (const { swatch, indicator } of rows) {
      paint(swatch, planAt(indicator.plan, this.#tracks, now, still));
    }
    return rows.some(({ indicator }) => moves(indicator.plan, this.#tracks, now));
  }

  countDown(now) {
    for (const {
      left,
      indicator: { end },
    } of this.#rows.values()) {
      const time = end !== null && duration(end - now, this.#language);
      write(left, time ? ` · ${text("time_left", { time })}` : "");
    }
  }
}
