// What our own cards share.

import { loadTexts } from "./texts.js";

const STYLE = `
  :host { display: block; }
  ha-card { padding: 12px 16px; }
  p { margin: 0; }
  .quiet { color: var(--secondary-text-color); }
`;

/** Strings become text nodes, so nothing from a device or a user is read as HTML. */
export function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

/**
 * A subclass names the `list` that its configuration needs, and its `css`. It has three methods:
 * `start` fetches data while the card is on the page, and returns what stops that;
 * `content` returns what is to be shown, as plain data; `draw` puts that into an element.
 */
export class Card extends HTMLElement {
  #root = this.attachShadow({ mode: "open" });
  #hass;
  #language;
  #stop;
  #drawn;

  setConfig(config) {
    const { list } = this.constructor;
    if (!Array.isArray(config[list])) throw new Error(`"${list}" must be a list`);
    this.config = config;
    this.disconnectedCallback();
    this.#start();
  }

  get hass() {
    return this.#hass;
  }

  set hass(hass) {
    this.#hass = hass;
    if (hass.language !== this.#language) this.#loadTexts(hass.language);
    this.#start();
    this.update();
  }

  connectedCallback() {
    this.#start();
  }

  disconnectedCallback() {
    this.#stop?.();
    this.#stop = undefined;
  }

  getGridOptions() {
    return { columns: "full", rows: "auto" };
  }

  /** Draws only on a change, as a screen reader reads out each new alert. */
  update() {
    if (!this.text || !this.config) return;
    const content = this.content();
    const fingerprint = JSON.stringify(content);
    if (fingerprint === this.#drawn) return;
    this.#drawn = fingerprint;
    if (!this.#root.firstChild)
      this.#root.append(element("style", {}, STYLE, this.constructor.css), element("div", {}));
    this.draw(content, this.#root.lastChild);
  }

  /** Runs a task now, and then at an interval. Returns what stops it. */
  repeat(task, seconds) {
    const run = () => task().then(() => this.update());
    const timer = setInterval(run, seconds * 1000);
    run();
    return () => clearInterval(timer);
  }

  #start() {
    if (this.isConnected && this.#hass && this.config) this.#stop ??= this.start();
  }

  async #loadTexts(language) {
    this.#language = language;
    try {
      this.text = await loadTexts(this.#hass.connection, language);
    } catch {
      this.#language = undefined; // the connection was lost, so the next state tries again
      return;
    }
    this.#drawn = undefined;
    this.update();
  }
}
