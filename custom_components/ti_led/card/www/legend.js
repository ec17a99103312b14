// The indicators that are active, from the top down.

import { colorText, effectName, element, iconButton, listOf, text, write } from "./dom.js";
import { moves, paint, planAt } from "./light.js";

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

function placeOf({ modules: indices }, { modules }) {
  if (indices.length === modules.length && modules.length > 1) return text("all_leds");
  return listOf(indices.map((index) => modules[index].name));
}

class Row {
  swatch = element("span", { className: "swatch" });
  name = element("span", { className: "name" });
  note = element("span", { className: "note" });
  details = element("span");
  left = element("span");

  constructor(dismiss) {
    this.button = iconButton("close", "", () => dismiss(this.indicator));
    const words = element(
      "div",
      { className: "words" },
      element("div", {}, this.name, " ", this.note),
      element("div", { className: "details" }, this.details, this.left),
    );
    this.root = element("li", {}, this.swatch, words, this.button);
  }

  take(indicator, picture, hass) {
    const { name, state, targets } = (this.indicator = indicator);
    const look = lookOf(indicator, picture.tracks, hass).filter(Boolean).join(", ");
    write(this.name, name);
    write(this.note, state === "shown" ? "" : text(`state_${state}`));
    write(this.details, `${look} · ${placeOf(indicator, picture)}`);
    this.button.title = this.button.ariaLabel = text("dismiss", { name });
    this.button.hidden = !targets.length;
  }
}

export class Legend {
  #list = element("ul");
  #empty = element("p", { className: "details" });
  // It takes the focus from a row that goes.
  root = element("div", { className: "legend", tabIndex: -1 }, this.#list, this.#empty);
  #rows = new Map();
  #tracks;
  #language;
  #dismiss;

  constructor(dismiss) {
    this.#dismiss = dismiss;
  }

  take(picture, hass) {
    [this.#tracks, this.#language] = [picture.tracks, hass.language];
    // With none at all, the user may not see them.
    const indicators = picture.indicators ?? [];
    const focused = this.#list.querySelector(":focus");
    const rows = new Map();
    for (const indicator of indicators) {
      const row = this.#rows.get(indicator.key) ?? new Row(this.#dismiss);
      row.take(indicator, picture, hass);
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
  }

  // Returns whether anything will move.
  draw(now, still) {
    const rows = [...this.#rows.values()];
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
