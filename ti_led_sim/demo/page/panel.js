// The sidebar's page: each chip's true light and its traffic, and ways to break it.

import { BOARD_STYLE, Board, Watcher, element, mix } from "./board.js";

const NEXT_FAULT = { healthy: "open", open: "short", short: null };

const title = ({ model, address, node }) =>
  `${model} at 0x${address.toString(16).toUpperCase()}${node ? ` on the node ${node}` : ""}`;
const row = (...children) => element("div", { className: "row" }, ...children);

// Leaves unchanged text alone, so that it can be selected and clicked.
function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

class ChipView {
  #log = new Map();

  constructor(panel, chip) {
    const send = (type, fields) =>
      panel.hass.callWS({ type: `ti_led_demo/${type}`, address: chip.address, ...fields });
    const mishap = (choose) =>
      element("button", { onclick: () => send("cause", { mishap: choose() }) });

    this.board = new Board(chip);
    this.dies = chip.modules.flatMap((names, index) => {
      const dies = names.map((led, position) => {
        const onclick = () =>
          send("set_fault", { led, fault: NEXT_FAULT[this.chip.faults[led] ?? "healthy"] });
        return { led, color: chip.colors[position], button: element("button", { onclick }) };
      });
      const buttons = dies.map(({ button }) => button);
      this.board.modules[index].append(element("div", { className: "dies" }, ...buttons));
      return dies;
    });
    this.heat = mishap(() => (this.chip.hot ? "cool" : "overheat"));
    this.plug = mishap(() => (this.chip.powered ? "unplug" : "plug_in"));
    this.wifi = mishap(() => (this.chip.connected ? "disconnect" : "connect"));
    const dip = Object.assign(mishap(() => "dip"), { textContent: "Dip the power" });
    [this.status, this.load] = [element("p"), element("p")];
    [this.sensors, this.transfers] = [row(), element("pre")];
    this.root = element(
      "section",
      { ariaLabel: title(chip) },
      element(
        "div",
        { className: "main" },
        row(element("h2", {}, title(chip)), this.status),
        this.board.root,
        row(this.heat, dip, this.plug, ...(chip.node ? [this.wifi] : []), this.sensors),
      ),
      element("div", { className: "traffic" }, this.load, this.transfers),
    );
  }

  draw(chip, hass) {
    this.chip = chip;
    this.board.draw(chip);
    for (const { led, color, button } of this.dies) {
      const fault = chip.faults[led];
      write(button, fault ?? led);
      button.className = fault ? "broken" : "";
      button.title = `${led}: ${(chip.light[led] ?? 0).toFixed(2)} mA`;
      button.style.borderColor = mix(chip, [led], color);
    }
    write(this.heat, chip.hot ? "Cool down" : "Overheat");
    write(this.plug, chip.powered ? "Unplug" : "Plug in");
    write(this.wifi, chip.connected ? "Drop the Wi-Fi" : "Restore the Wi-Fi");
    write(this.status, this.#status(hass.states[chip.entity]));
    this.#drawSensors(chip.sensors.map((id) => hass.states[id]).filter(Boolean), hass);
    this.#drawTraffic();
  }

  #status(light) {
    if (!light) return "not added to Home Assistant";
    if (light.state === "unavailable") return "unavailable in Home Assistant";
    return this.chip.engine ? "its own engine is playing" : "";
  }

  #drawSensors(states, hass) {
    while (this.sensors.children.length < states.length) this.sensors.append(element("span"));
    states.forEach((state, index) => {
      const node = this.sensors.children[index];
      const name = state.attributes.friendly_name.replace(`${this.chip.model} `, "");
      write(node, `${name}: ${hass.formatEntityState(state)}`);
      node.className = `sensor ${state.state}`;
    });
  }

  #drawTraffic() {
    const { bytes, share, transfers } = this.chip;
    const latest = [...new Map([...transfers, ...this.#log])].sort(([a], [b]) => b - a);
    this.#log = new Map(latest.slice(0, 8));
    write(this.load, `Bus traffic: ${bytes} bytes a second, ${(100 * share).toFixed(1)}% of the bus`);
    write(this.transfers, [...this.#log.values()].join("\n"));
  }
}

customElements.define(
  "ti-led-live",
  class extends Watcher {
    #views;

    draw(chips) {
      this.#views ??= this.#build(chips);
      this.#views.forEach((view, index) => view.draw(chips[index], this.hass));
    }

    #build(chips) {
      const views = chips.map((chip) => new ChipView(this, chip));
      const menu = element("ha-menu-button", { hass: this.hass, narrow: this.narrow });
      const hint =
        "Click a channel to open its LED, again to short it, and again to repair it. " +
        "A chip tests only lit LEDs, and is polled every 5 seconds.";
      this.attachShadow({ mode: "open" }).append(
        element("style", {}, BOARD_STYLE),
        element("link", { rel: "stylesheet", href: import.meta.resolve("./panel.css") }),
        element("header", {}, menu, element("h1", {}, "Simulated chips")),
        element("main", {}, element("p", {}, hint), ...views.map(({ root }) => root)),
      );
      return views;
    }
  },
);
