// A dashboard card that draws one chip's LEDs.

import { BOARD_STYLE, Board, Watcher, element } from "./board.js";

// The frontend replaces the registry of elements as it loads, so wait for that.
await customElements.whenDefined("home-assistant");

customElements.define(
  "ti-led-card",
  class extends Watcher {
    #address;
    #board;

    setConfig({ address }) {
      this.#address = address;
    }

    draw(chips) {
      const chip = chips.find(({ address }) => address === this.#address);
      if (!this.#board) {
        this.#board = new Board(chip);
        const style = element("style", {}, BOARD_STYLE);
        this.attachShadow({ mode: "open" }).append(style, this.#board.root);
      }
      this.#board.draw(chip);
    }
  },
);
