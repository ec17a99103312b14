// The dashboard card: what a chip's LEDs show, and why.

import { element, iconButton, listOf, loadTexts, styleSheet, text, write } from "./dom.js";
import { Feed } from "./feed.js";
import { Leds } from "./leds.js";
import { Legend } from "./legend.js";
import { reducedMotion } from "./light.js";

const TYPE = "ti-led-status-card";
const ARRANGEMENTS = ["row", "ring", "grid"];

class StatusCard extends HTMLElement {
  #hass;
  #config;
  #feed;
  #picture;
  #frame;
  #clock;
  #inView = false;
  #observer = new IntersectionObserver((entries) => {
    this.#inView = entries.at(-1).isIntersecting;
    this.#follow();
  });

  #title = element("h2");
  #design = iconButton("palette-outline", "", () => this.#openDesigner());
  #notice = element("p", { className: "notice", role: "status" });
  #leds = new Leds(({ indicator, entity_id }, position) => {
    if (!this.#legend.pointAt(indicator, position)) this.#open(entity_id);
  });
  #legend = new Legend({
    dismiss: (row) => this.#call("clear_indicator", row),
    restore: (row) => this.#call("restore_indicator", row),
    open: (entityId) => this.#open(entityId),
  });

  static getStubConfig(hass) {
    const light = Object.values(hass.entities).find(
      ({ platform, entity_id }) => platform === "ti_led" && entity_id.startsWith("light."),
    );
    return { device_id: light?.device_id ?? "", arrangement: "row" };
  }

  static async getConfigForm() {
    await loadTexts(document.querySelector("home-assistant").hass);
    const options = ARRANGEMENTS.map((value) => ({ value, label: text(`arrangement_${value}`) }));
    return {
      schema: [
        {
          name: "device_id",
          required: true,
          // A rule is a device too, but has no light.
          selector: { device: { filter: { integration: "ti_led" }, entity: { domain: "light" } } },
        },
        { name: "title", selector: { text: {} } },
        { name: "arrangement", selector: { select: { options, mode: "list" } } },
        { name: "columns", selector: { number: { min: 1, max: 36, mode: "box" } } },
      ],
      computeLabel: ({ name }) => text(`field_${name}`),
    };
  }

  constructor() {
    super();
    const header = element("header", {}, this.#title, this.#design);
    const card = element("ha-card", {}, header, this.#notice, this.#leds.root, this.#legend.root);
    this.#design.hidden = this.#leds.root.hidden = this.#legend.root.hidden = true;
    this.attachShadow({ mode: "open" }).append(styleSheet(), card);
  }

  setConfig(config) {
    const { arrangement = "row", columns = 1 } = config;
    // Texts cannot be loaded before this is called.
    if (!ARRANGEMENTS.includes(arrangement))
      throw new Error("arrangement must be row, ring or grid");
    if (!Number.isInteger(columns) || columns < 1)
      throw new Error("columns must be 1, 2, 3 or more");
    this.#config = config;
    this.#stop();
    this.#follow();
  }

  set hass(hass) {
    this.#hass = hass;
    if (this.#feed) this.#legend.explain(hass);
    this.#follow();
  }

  getCardSize() {
    const { indicators, statuses = [] } = this.#picture ?? {};
    const dismissed = statuses.filter((status) => status === "dismissed");
    return 3 + (indicators?.length ?? 0) + dismissed.length + Math.min(1, statuses.length);
  }

  getGridOptions() {
    return { columns: 12, min_columns: 9 };
  }

  connectedCallback() {
    this.#observer.observe(this);
    document.addEventListener("visibilitychange", this.#follow);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    document.removeEventListener("visibilitychange", this.#follow);
    this.#inView = false;
    this.#stop();
  }

  #follow = () => {
    if (!this.#inView || document.hidden) {
      this.#stop();
    } else if (!this.#feed && this.#hass && this.#config) {
      const deviceId = String(this.#config.device_id ?? "");
      this.#feed = new Feed(this.#hass, deviceId, (picture) => this.#take(picture));
    }
  };

  #stop() {
    this.#feed?.close();
    this.#feed = undefined;
    this.#stopDrawing();
  }

  #stopDrawing() {
    cancelAnimationFrame(this.#frame);
    clearInterval(this.#clock);
  }

  #take(picture) {
    const drawn = "modules" in picture;
    this.#picture = picture;
    this.#stopDrawing();
    write(this.#title, String(this.#config.title ?? picture.name ?? this.#title.textContent));
    write(this.#notice, this.#notices().join(" "));
    this.#leds.root.hidden = this.#legend.root.hidden = !drawn;
    this.#design.hidden = !drawn || !this.#hass.user.is_admin;
    this.#design.title = this.#design.ariaLabel = text("designer");
    if (!drawn) return;
    this.#leds.take(picture, this.#config, this.#hass);
    this.#legend.take(picture, this.#hass);
    // This also keeps a picture that may not move up to date.
    this.#clock = setInterval(this.#tick, 1000);
    this.#tick();
  }

  #notices() {
    const { status, notes = [], modules = [] } = this.#picture;
    const broken = modules.flatMap(({ name, faults }) =>
      faults.map((fault) => `${name} (${text(`fault_${fault}`)})`),
    );
    return [
      ...(status === "ok" ? notes.map((note) => text(`note_${note}`)) : [text(`status_${status}`)]),
      ...(broken.length ? [text("faults", { faults: listOf(broken) })] : []),
    ];
  }

  #tick = () => {
    this.#legend.countDown(this.#feed.now);
    this.#draw();
  };

  #draw = () => {
    const still = reducedMotion.matches;
    const moving = [this.#leds, this.#legend].map((part) => part.draw(this.#feed.now, still));
    cancelAnimationFrame(this.#frame);
    if (moving.includes(true) && !still) this.#frame = requestAnimationFrame(this.#draw);
  };

  async #openDesigner() {
    const { designer } = await import("./designer.js");
    designer.open(this.#hass, this.#config.device_id, this.#picture.modules ?? []);
  }

  #call(action, { name, targets }) {
    // The frontend shows the error of an action itself.
    this.#hass.callService("ti_led", action, { name }, { entity_id: targets }).catch(() => {});
  }

  #open(entityId) {
    const options = { detail: { entityId }, bubbles: true, composed: true };
    if (entityId) this.dispatchEvent(new CustomEvent("hass-more-info", options));
  }
}

// The frontend replaces the registry of elements as it loads, so wait for that.
await customElements.whenDefined("home-assistant");

// A page that outlives an update of the integration is given both versions.
if (!customElements.get(TYPE)) {
  customElements.define(TYPE, StatusCard);
  (window.customCards ??= []).push({
    type: TYPE,
    name: "TI LED status",
    description: "What the LEDs of a TI LED driver show, and why.",
    preview: true,
  });
}
