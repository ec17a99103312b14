// The dialog in which an administrator designs, tries and saves patterns.

import { effectName, element, iconButton, styleSheet, text, write } from "./dom.js";
import { brightest, paint, periodOf, reducedMotion, toCss, trackAt } from "./light.js";
import { Steps, field } from "./steps.js";
import { YamlBox } from "./yaml.js";

const FIRST_STEPS = [
  { color: [255, 128, 0], brightness: 255, fade: 0, hold: 0.54 },
  { color: [0, 128, 255], brightness: 255, fade: 0.8, hold: 0 },
  { color: [0, 128, 255], brightness: 0, fade: 0.8, hold: 0.54 },
];
// How long after the last keystroke the steps are sent, in milliseconds.
const SETTLE_TIME = 250;
const SAMPLES = 400;
// Begins the value of a built-in effect in the list. No saved name has a control character.
const BUILT_IN = "\t";

const option = (value, label) => element("option", { value }, label);
const button = (key, onclick, className = "") =>
  element("button", { onclick, className }, text(key));
const fold = (name) => name.trim().replace(/\s+/g, " ").toLowerCase();

class Designer extends HTMLElement {
  #hass;
  #deviceId;
  // The saved patterns' steps by name, and the name and steps that are being edited.
  #saved = new Map();
  #editing = "";
  #builtIn = {};
  #pristine;
  #track;
  #subscription;
  #timer;
  #frame;

  #steps = new Steps(() => this.#changed());
  #choice = element("select", { onchange: () => this.#choose() });
  #name = element("input", {
    type: "text",
    maxLength: 64,
    oninput: () => this.#yaml.show(this.#name.value, this.#steps.value),
    onkeydown: ({ key, isComposing }) => {
      if (key === "Enter" && !isComposing) this.#save();
    },
  });
  #yaml = new YamlBox((yaml) => this.#paste(yaml));
  #lamp = element("span", { className: "swatch" });
  #loop = element("canvas", { width: SAMPLES, height: 1, role: "img" });
  #verdict = element("p", { role: "status" });
  #trying = element("input", { type: "checkbox", onchange: () => this.#changed() });
  #where = element("select", { ariaLabel: text("try_where"), onchange: () => this.#changed() });
  #outcome = element("p", { role: "status" });
  #delete = button("delete", () => this.#remove());
  #dialog = element(
    "dialog",
    { ariaLabel: text("designer"), onclose: () => this.#rest() },
    element(
      "header",
      {},
      element("h2", {}, text("designer")),
      iconButton("close", text("close"), () => this.#dialog.close()),
    ),
    element(
      "div",
      { className: "line" },
      field(text("pattern"), this.#choice),
      field(text("name"), this.#name),
    ),
    element(
      "div",
      { className: "result" },
      element("div", { className: "loop" }, this.#lamp, this.#loop),
      this.#verdict,
    ),
    element(
      "div",
      { className: "line try" },
      element("label", {}, this.#trying, text("try")),
      this.#where,
    ),
    this.#steps.root,
    this.#yaml.root,
    element(
      "footer",
      {},
      this.#outcome,
      this.#delete,
      button("save", () => this.#save(), "primary"),
    ),
  );

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).append(styleSheet(), this.#dialog);
    // The dashboard has shortcuts on plain letters.
    this.#dialog.addEventListener("keydown", (event) => event.stopPropagation());
    addEventListener("popstate", () => this.#dialog.close());
  }

  async open(hass, deviceId, modules) {
    if (!this.#hass) hass.connection.addEventListener("disconnected", () => this.#lose());
    this.#hass = hass;
    this.#deviceId = deviceId;
    const lights = modules.map(({ name }, index) => option(index, name));
    this.#where.replaceChildren(option("", text("all_leds")), ...lights);
    this.#dialog.showModal();
    if (this.#pristine) this.#changed();
    else this.#edit("");
    await this.#attempt(async () => {
      this.#builtIn = await hass.callWS({ type: "ti_led/built_in" });
      await this.#list();
      // It may have been saved from elsewhere meanwhile.
      if (this.#editing && !this.#unsaved) this.#edit(this.#editing);
    });
  }

  get #unsaved() {
    return JSON.stringify(this.#steps.value) !== this.#pristine;
  }

  async #list() {
    const patterns = await this.#hass.callWS({ type: "ti_led/patterns" });
    this.#saved = new Map(patterns.map(({ name, steps }) => [name, steps]));
    if (!this.#saved.has(this.#editing)) this.#editing = "";
    const names = patterns.map(({ name }) => option(name, name));
    const effects = Object.keys(this.#builtIn).map((name) =>
      option(BUILT_IN + name, effectName(this.#hass, name)),
    );
    const builtIn = element("optgroup", { label: text("built_in") }, ...effects);
    this.#choice.replaceChildren(option("", text("new_pattern")), ...names, builtIn);
    this.#choice.value = this.#editing;
    this.#delete.disabled = !this.#editing;
  }

  #choose() {
    const { value } = this.#choice;
    if (!this.#unsaved || confirm(text("confirm_discard"))) {
      if (value.startsWith(BUILT_IN)) this.#edit("", this.#builtIn[value.slice(BUILT_IN.length)]);
      else this.#edit(value);
    }
    this.#choice.value = this.#editing;
  }

  async #paste(yaml) {
    await this.#attempt(async () => {
      const { name, steps } = await this.#hass.callWS({ type: "ti_led/read_pattern", yaml });
      if (yaml !== this.#yaml.value) return;
      this.#name.value = name ?? this.#name.value;
      this.#steps.take(steps);
    });
  }

  #edit(name, steps = this.#saved.get(name) ?? FIRST_STEPS) {
    this.#editing = this.#name.value = name;
    this.#delete.disabled = !name;
    this.#steps.take(steps);
    this.#pristine = JSON.stringify(this.#steps.value);
  }

  async #save() {
    const [name, steps] = [this.#name.value, this.#steps.value];
    const named = () => [...this.#saved.keys()].find((other) => fold(other) === fold(name));
    await this.#attempt(async () => {
      if (this.#steps.mistake) throw new Error(this.#steps.mistake);
      await this.#list();
      const [before, other] = [this.#editing, named()];
      if (other && other !== this.#editing && !confirm(text("confirm_replace", { name: other })))
        return;
      await this.#call("save_pattern", { name, steps });
      this.#pristine = JSON.stringify(steps);
      await this.#list();
      this.#choice.value = this.#editing = named() ?? "";
      this.#delete.disabled = !this.#editing;
      const copied = before && before !== this.#editing && this.#saved.has(before);
      return text(copied ? "saved_as_copy" : "saved", { name, before });
    });
  }

  async #remove() {
    const name = this.#editing;
    if (!confirm(text("confirm_delete", { name }))) return;
    await this.#attempt(async () => {
      await this.#call("delete_pattern", { name });
      // The button is about to be disabled.
      this.#choice.focus();
      await this.#list();
      return text("deleted", { name });
    });
  }

  // Not `callService`, whose error would appear behind the dialog.
  #call(service, data) {
    return this.#hass.callWS({
      type: "call_service",
      domain: "ti_led",
      service,
      service_data: data,
    });
  }

  async #attempt(work) {
    try {
      this.#say(this.#outcome, (await work()) ?? "");
    } catch (error) {
      this.#complain(this.#outcome, error);
    }
  }

  #say(node, words, failed = false) {
    write(node, words);
    node.className = failed ? "error" : "details";
  }

  #complain(node, { message }) {
    this.#say(node, message?.replace(/^Validation error: /, "") ?? text("status_connecting"), true);
  }

  #changed() {
    write(this.#outcome, "");
    this.#yaml.show(this.#name.value, this.#steps.value);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#send(), SETTLE_TIME);
  }

  // The LEDs show the steps for as long as the subscription lasts.
  #send() {
    this.#unsubscribe();
    const { mistake } = this.#steps;
    if (mistake) return this.#refuse({ message: mistake });
    const message = { type: "ti_led/design", device_id: this.#deviceId, steps: this.#steps.value };
    message.show = this.#trying.checked;
    if (this.#where.value) message.module = Number(this.#where.value);
    const ifLatest = (work) => (value) => subscription === this.#subscription && work(value);
    const take = ifLatest((event) => this.#take(event));
    const subscription = this.#hass.connection.subscribeMessage(take, message, {
      resubscribe: false,
    });
    this.#subscription = subscription;
    subscription.catch(ifLatest((error) => this.#refuse(error)));
  }

  #take({ ended, track, played_by, reason, period }) {
    if (ended) {
      this.#trying.checked = false;
      return;
    }
    const words = [text(`played_by_${played_by}`, { period }), text(`reason_${reason}`)];
    if (this.#steps.value.some(({ color }) => !color)) words.push(text("own_color_is_amber"));
    this.#say(this.#verdict, words.join(" "));
    this.#drawLoop(track);
    this.#loop.ariaLabel = text("loop", { period });
  }

  #refuse(error) {
    this.#complain(this.#verdict, error);
    this.#drawLoop([[1, [0, 0]]]);
  }

  #drawLoop(track) {
    const [canvas, period] = [this.#loop.getContext("2d"), periodOf(track)];
    for (let x = 0; x < SAMPLES; x++) {
      canvas.fillStyle = toCss(trackAt(track, ((x + 0.5) / SAMPLES) * period));
      canvas.fillRect(x, 0, 1, 1);
    }
    this.#track = track;
    this.#animate();
  }

  #animate = () => {
    const still = reducedMotion.matches;
    paint(
      this.#lamp,
      still ? brightest(this.#track) : trackAt(this.#track, performance.now() / 1000),
    );
    cancelAnimationFrame(this.#frame);
    if (!still) this.#frame = requestAnimationFrame(this.#animate);
  };

  #unsubscribe() {
    this.#subscription?.then((unsubscribe) => unsubscribe()).catch(() => {});
    this.#subscription = undefined;
  }

  // The subscription has ended with its connection, and its number may be given out again.
  #lose() {
    this.#subscription = undefined;
    this.#trying.checked = false;
  }

  #rest() {
    clearTimeout(this.#timer);
    cancelAnimationFrame(this.#frame);
    this.#unsubscribe();
    this.#trying.checked = false;
  }
}

customElements.define("ti-led-designer", Designer);

// Outside any card, since a dashboard rebuilds those. Unsaved steps last as long as the page.
export const designer = document.body.appendChild(new Designer());
