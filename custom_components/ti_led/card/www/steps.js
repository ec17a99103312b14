// The designer's list of steps. A step is as the actions take it.

import { element, icon, iconButton, text } from "./dom.js";

const toHex = (color) =>
  `#${color
    .slice(0, 3)
    .map((v) =>
      Math.min(255, v + (color[3] ?? 0))
        .toString(16)
        .padStart(2, "0"),
    )
    .join("")}`;
const fromHex = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

export const field = (label, input) => element("label", {}, element("span", {}, label), input);

export class Steps {
  #list = element("ol");
  #add = element("button", { onclick: () => this.#append() }, icon("plus"), text("add_step"));
  root = element("div", { className: "steps" }, this.#list, this.#add);
  #changed;
  // A field changes only when it is edited, so what the form cannot show is kept.
  value = [];

  constructor(changed) {
    this.#changed = changed;
  }

  // In the form's own units, which the server's words would not be.
  get mistake() {
    const input = this.#list.querySelector("input:invalid");
    if (!input) return "";
    const where = [input.closest("[role=group]").ariaLabel, input.parentNode.textContent];
    return `${where.join(" · ")}: ${input.validationMessage}`;
  }

  take(steps) {
    // An action takes an empty colour for a slip.
    this.value = steps.map((step) => ({ ...step, color: step.color ?? undefined }));
    this.#rebuild();
  }

  #rebuild(index, part = "input") {
    this.#list.replaceChildren(...this.value.map((step, at) => this.#row(step, at)));
    if (index !== undefined) {
      const row = this.#list.children[index];
      // Not another button, which one more press of Enter would set off.
      (row.querySelector(`${part}:enabled`) ?? row.querySelector("input:enabled")).focus();
    }
    this.#changed();
  }

  #append() {
    this.value.push({ color: [255, 255, 255], brightness: 255, fade: 0, hold: 0.54 });
    this.#rebuild(this.value.length - 1);
  }

  #move(index, to, part) {
    this.value.splice(to, 0, ...this.value.splice(index, 1));
    this.#rebuild(to, part);
  }

  #remove(index) {
    this.value.splice(index, 1);
    this.#rebuild(Math.min(index, this.value.length - 1), ".delete");
  }

  #row(step, index) {
    const number = index + 1;
    const input = (properties, take) => {
      const node = element("input", properties);
      node.oninput = () => {
        take(node);
        this.#changed();
      };
      return node;
    };
    const amount = (key, value, max, convert = (v) => v) => {
      const properties = {
        type: "number",
        required: true,
        min: 0,
        max,
        step: "any",
        value,
        inputMode: "decimal",
      };
      const take = (node) => (step[key] = node.value && convert(node.valueAsNumber));
      return field(text(`step_${key}`), input(properties, take));
    };
    const color = input(
      { type: "color", value: step.color ? toHex(step.color) : "#ffa000", disabled: !step.color },
      (node) => (step.color = fromHex(node.value)),
    );
    const own = input({ type: "checkbox", checked: !step.color }, ({ checked }) => {
      step.color = checked ? undefined : fromHex(color.value);
      color.disabled = checked;
    });
    const tool = (name, symbol, disabled, onclick) => {
      const button = iconButton(symbol, text(`step_${name}`, { number }), onclick);
      button.classList.add(name);
      return Object.assign(button, { disabled });
    };
    const last = this.value.length - 1;
    const fields = element(
      "div",
      { role: "group", ariaLabel: text("step", { number }) },
      field(text("step_color"), color),
      field(text("step_own_color"), own),
      amount(
        "brightness",
        step.brightness && Math.max(1, Math.round(step.brightness / 2.55)),
        100,
        (v) => Math.round((v * 255) / 100),
      ),
      amount("fade", step.fade, 86400),
      amount("hold", step.hold, 86400),
      element(
        "div",
        { className: "tools" },
        tool("up", "arrow-up", index === 0, () => this.#move(index, index - 1, ".up")),
        tool("down", "arrow-down", index === last, () => this.#move(index, index + 1, ".down")),
        tool("delete", "delete-outline", last === 0, () => this.#remove(index)),
      ),
    );
    return element("li", {}, fields);
  }
}
