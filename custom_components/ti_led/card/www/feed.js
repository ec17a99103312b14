// One device's pictures, for as long as somebody looks.

import { loadTexts } from "./dom.js";

// After a restart, the connection is back before the integration is.
const RETRY_TIME = 3000;

export class Feed {
  #hass;
  #deviceId;
  #listener;
  #unsubscribe;
  #retry;
  // Tells the latest attempt from earlier ones that are still under way.
  #attempt = 0;
  #clockOffset = 0;

  // `listener` gets each picture, or one that has only a status.
  constructor(hass, deviceId, listener) {
    [this.#hass, this.#deviceId, this.#listener] = [hass, deviceId, listener];
    hass.connection.addEventListener("ready", this.#subscribe);
    hass.connection.addEventListener("disconnected", this.#lose);
    this.#subscribe();
  }

  // The time on the clock of the pictures.
  get now() {
    return performance.now() / 1000 + this.#clockOffset;
  }

  close() {
    this.#hass.connection.removeEventListener("ready", this.#subscribe);
    this.#hass.connection.removeEventListener("disconnected", this.#lose);
    this.#unsubscribe?.().catch(() => {});
    this.#forget();
  }

  #forget() {
    clearTimeout(this.#retry);
    this.#unsubscribe = undefined;
    return ++this.#attempt;
  }

  #lose = () => {
    this.#forget();
    this.#listener({ status: "connecting" });
  };

  #subscribe = async () => {
    const attempt = this.#forget();
    // These come only when they have changed.
    let known = { labels: [], rules: [], statuses: [] };
    const take = (picture) => {
      if (attempt !== this.#attempt) return;
      this.#clockOffset = picture.now - performance.now() / 1000;
      const { labels, rules, statuses } = { ...known, ...picture };
      known = { labels, rules, statuses };
      this.#listener({ ...picture, ...known });
    };
    try {
      await loadTexts(this.#hass);
      const message = { type: "ti_led/watch", device_id: this.#deviceId, rules: true };
      const { connection } = this.#hass;
      const unsubscribe = await connection.subscribeMessage(take, message, { resubscribe: false });
      if (attempt === this.#attempt) this.#unsubscribe = unsubscribe;
      else await unsubscribe();
    } catch {
      if (attempt !== this.#attempt) return;
      this.#lose();
      this.#retry = setTimeout(this.#subscribe, RETRY_TIME);
    }
  };
}
