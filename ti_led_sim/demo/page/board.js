// The stream of frames, and the LEDs as the simulated chips' registers light them.

const PRIMARIES = { r: [1, 0, 0], g: [0, 1, 0], b: [0, 0, 1], w: [1, 1, 1] };

export const BOARD_STYLE = `
  .board { display: flex; flex-wrap: wrap; justify-content: center; gap: 18px 14px;
    padding: 22px 14px; border-radius: 12px; background: #101418; }
  .module { display: grid; justify-items: center; gap: 8px; }
  .led { width: 40px; height: 40px; border-radius: 50%; outline: 1px solid #39424c; }
`;

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function css(linear) {
  const encode = (v) => (v <= 0.0031308 ? 12.92 * v : 1.055 * v ** (1 / 2.4) - 0.055);
  return `rgb(${linear.map((v) => Math.round(255 * encode(Math.min(1, v))))})`;
}

// The colour that some of a module's LEDs give together.
export function mix(chip, names, colors) {
  const shares = names.map((name) => (chip.light[name] ?? 0) / chip.full);
  const sum = (axis) =>
    shares.reduce((total, share, i) => total + share * PRIMARIES[colors[i]][axis], 0);
  return css([0, 1, 2].map(sum));
}

export class Board {
  constructor(chip) {
    this.leds = chip.modules.map(() => element("div", { className: "led" }));
    this.modules = this.leds.map((led) => element("div", { className: "module" }, led));
    this.root = element("div", { className: "board" }, ...this.modules);
  }

  draw(chip) {
    chip.modules.forEach((names, index) => {
      const color = mix(chip, names, chip.colors);
      this.leds[index].style.background = color;
      this.leds[index].style.boxShadow = `0 0 16px 2px ${color}`;
    });
  }
}

// Calls `draw` with every chip, for as long as the element is on the page.
export class Watcher extends HTMLElement {
  #hass;
  #subscription;

  get hass() {
    return this.#hass;
  }

  set hass(hass) {
    this.#hass = hass;
    this.connectedCallback();
  }

  connectedCallback() {
    if (this.isConnected && this.#hass) {
      this.#subscription ??= this.#hass.connection.subscribeMessage(
        (chips) => this.draw(chips),
        { type: "ti_led_demo/watch" },
      );
    }
  }

  disconnectedCallback() {
    this.#subscription?.then((unsubscribe) => unsubscribe());
    this.#subscription = undefined;
  }
}
