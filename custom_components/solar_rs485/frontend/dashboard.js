// Loads the dashboard's modules. Browsers keep them for a month, so each edition has a folder of its own.

// The frontend replaces `customElements` and `HTMLElement` as it starts.
await customElements.whenDefined("home-assistant");

const edition = new URL(import.meta.url).search.slice(1);
await import(`./${edition}/register.js`);
