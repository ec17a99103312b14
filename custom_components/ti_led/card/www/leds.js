// A chip's modules, as buttons in a row, a ring or a grid.

import { colorText, effectName, element, text } from "./dom.js";
import { moves, paint, planAt } from "./light.js";

export class Leds {
  root = element("div", { role: "toolbar", onkeydown: (event) => this.#step(event) });
  #picture;
  #columns;
  #open;

  // `open` is told which module was tapped, and its position.
  constructor(open) {
    this.#open = open;
  }

  take(picture, { arrangement = "row", columns }, hass) {
    const { modules, tracks } = (this.#picture = picture);
    const { root } = this;
    this.#columns =
      arrangement === "grid" ? Math.min(modules.length, columns || picture.columns) : 1;
    root.className = `leds ${arrangement} ${picture.status}`;
    root.ariaLabel = text("leds");
    root.style.setProperty("--count", modules.length);
    root.style.setProperty("--columns", this.#columns);
    // Kept where possible, so that the focus stays.
    if (root.children.length !== modules.length) {
      root.replaceChildren(...modules.map((_, index) => this.#button(index)));
    }
    modules.forEach((module, index) => {
      const button = root.children[index];
      const faults = module.faults.map((fault) => text(`fault_${fault}`));
      const shows = [
        colorText(module.plan, tracks),
        module.effect && effectName(hass, module.effect),
        module.indicator && text("shows", { name: module.indicator }),
      ];
      const parts = [...(picture.status === "ok" ? shows : []), ...faults].filter(Boolean);
      button.title = button.ariaLabel = [module.name, ...parts].join(", ");
      button.classList.toggle("fault", faults.length > 0);
    });
  }

  // Returns whether anything will move.
  draw(now, still) {
    const { modules, tracks, status, notes } = this.#picture;
    const known = status === "ok" && !notes.includes("overheating");
    modules.forEach(({ plan }, index) =>
      paint(this.root.children[index], known ? planAt(plan, tracks, now, still) : [0, 0]),
    );
    return known && modules.some(({ plan }) => moves(plan, tracks, now));
  }

  #button(index) {
    const button = element("button", {
      className: "led",
      // The whole chip is one stop of the tab key.
      tabIndex: index ? -1 : 0,
      onclick: () => this.#open(this.#picture.modules[index], index),
      onfocus: () => {
        for (const other of this.root.children) other.tabIndex = other === button ? 0 : -1;
      },
    });
    button.style.setProperty("--index", index);
    return button;
  }

  #step(event) {
    const buttons = [...this.root.children];
    const at = buttons.indexOf(event.target);
    const to = {
      ArrowLeft: at - 1,
      ArrowRight: at + 1,
      ArrowUp: at - this.#columns,
      ArrowDown: at + this.#columns,
      Home: 0,
      End: -1,
    }[event.key];
    if (to === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    buttons.at(to % buttons.length).focus();
  }
}
