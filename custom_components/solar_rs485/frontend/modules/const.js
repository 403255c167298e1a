export const DOMAIN = "solar_rs485";
export const PREFIX = "solar-rs485"; // of the strategy and the cards
export const TITLE = "Solar RS485";
export const ICON = "mdi:solar-power-variant";
export const FEW = 6; // with more inverters, lines cannot be told apart and a day's states load slowly
