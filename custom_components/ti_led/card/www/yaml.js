// The designer's pattern as YAML, to copy or to paste over.
// A text box, since a page that is not on HTTPS may not use the clipboard.

import { element, text } from "./dom.js";

// How long after the last keystroke the text is read, in milliseconds.
const SETTLE_TIME = 400;

function stepLine({ color, brightness, fade, hold }) {
  const fields = Object.entries({ color: color && `[${color.join(", ")}]`, brightness, fade, hold });
  const given = fields.filter(([, value]) => value !== undefined);
  return `  - {${given.map(([key, value]) => `${key}: ${value}`).join(", ")}}`;
}

// The server refuses an exclamation mark that could begin a tag.
const quoted = (name) => JSON.stringify(name).replace(/(?<!\w)!/g, "\\x21");

export class YamlBox {
  #timer;
  #box = element("textarea", { rows: 6, spellcheck: false, maxLength: 30000, ariaLabel: text("yaml") });
  root = element("details", {}, element("summary", {}, text("as_yaml")), this.#box);

  // `paste` is given the text when the user has changed it.
  constructor(paste) {
    this.#box.onfocus = () => this.#box.select();
    this.#box.oninput = () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => paste(this.value), SETTLE_TIME);
    };
  }

  get value() {
    return this.#box.value;
  }

  // It is written as the data of `save_pattern`, but never under the user's hands.
  show(name, steps) {
    if (this.#box.matches(":focus")) return;
    const title = name ? [`name: ${quoted(name)}`] : [];
    this.#box.value = [...title, "steps:", ...steps.map(stepLine), ""].join("\n");
  }
}
