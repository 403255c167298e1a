// Gives the frontend the strategy and its cards.

import { ICON, PREFIX, TITLE } from "./const.js";
import { FaultsCard } from "./faults-card.js";
import { MonthsCard } from "./months-card.js";
import { loadPast } from "./past.js";
import { StatusCard } from "./status-card.js";
import { loadTexts } from "./texts.js";
import { Builder } from "./views.js";
import { YearsCard } from "./years-card.js";

class Strategy extends HTMLElement {
  static noEditor = true;
  static registryDependencies = ["entities", "devices", "language"]; // a change of these runs it again

  static getCreateSuggestions() {
    return { title: TITLE, icon: ICON };
  }

  static async generate(_config, hass) {
    const loaded = await Promise.all([loadTexts(hass.connection, hass.language), loadPast(hass)]);
    return { title: TITLE, views: new Builder(hass, ...loaded).views() };
  }
}

// A page can be given this file twice: by the integration, and as a resource.
if (!customElements.get(`ll-strategy-dashboard-${PREFIX}`)) {
  customElements.define(`${PREFIX}-status`, StatusCard);
  customElements.define(`${PREFIX}-months`, MonthsCard);
  customElements.define(`${PREFIX}-years`, YearsCard);
  customElements.define(`${PREFIX}-faults`, FaultsCard);
  customElements.define(`ll-strategy-dashboard-${PREFIX}`, Strategy);
  const offer = { type: PREFIX, strategyType: "dashboard", name: TITLE };
  window.customStrategies ??= [];
  window.customStrategies.push(offer);
  const { conn } = await window.hassConnection;
  const language = document.querySelector("home-assistant").hass?.language ?? navigator.language;
  const text = await loadTexts(conn, language);
  offer.description = text("description");
}
