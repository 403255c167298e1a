// Is all well? The banners that answer it, from the devices' states.

import { FEW } from "./const.js";
import { withCode } from "./texts.js";

const ORDER = ["error", "warning", "info"];
const SILENCES = ["silent_in_daylight", "not_answering"];
const RESTING = "sleeping_at_lower_limit"; // as a pump does many times a day

function faultsOf(problem) {
  const { details, faults = [] } = problem.attributes;
  return details ?? faults.map((key) => ({ summary: key[0].toUpperCase() + key.slice(1).replaceAll("_", " ") }));
}

function connectionNotice(hass, text, state) {
  const waiting = { type: "info", title: text("waiting") };
  const stopped = { type: "warning", title: text("stopped"), advice: text("stopped_advice") };
  return {
    port_down: { type: "error", title: text("port_down"), advice: text("port_down_advice") },
    no_response: { type: "warning", title: text("silent"), advice: text("silent_advice") },
    unavailable: hass.config.state === "RUNNING" ? stopped : waiting,
    unknown: waiting,
  }[state];
}

function* noticesOf(hass, text, device) {
  const stateOf = (key) => hass.states[device.evenHidden(key)];
  const connection = device.evenHidden("connection") && (stateOf("connection")?.state ?? "unavailable");
  const problem = stateOf("problem");
  const active = problem?.state === "on" ? faultsOf(problem) : [];
  // One banner tells of a silence: the lost port that causes it, or else the fault with its own advice.
  const isSilence = ({ fault }) => SILENCES.includes(fault);
  const faults = connection === "port_down" ? active.filter((fault) => !isSilence(fault)) : active;
  const notice = !faults.some(isSilence) && connectionNotice(hass, text, connection);
  if (notice) yield notice;
  for (const fault of faults) {
    const type = fault.fault === RESTING ? "info" : fault.severity === "warning" ? "warning" : "error";
    yield { type, title: withCode(text, fault.summary, fault.code), advice: fault.advice };
  }
  if (stateOf("on_battery")?.state === "on") yield { type: "warning", title: text("on_battery") };
  const supply = stateOf("status")?.state;
  if (supply === "no_output") yield { type: "error", title: text("no_output") };
  if (supply === "on_bypass") yield { type: "warning", title: text("on_bypass") };
  const control = stateOf("export_control_status");
  if (["no_meter", "budget_spent"].includes(control?.state)) {
    const advice = control.state === "no_meter" ? text("no_meter_advice") : text("budget_spent_advice");
    yield { type: "warning", title: `${text("export")}: ${hass.formatEntityState(control)}`, advice };
  } else if (control?.attributes.leaves_out_inverters) {
    yield { type: "warning", title: text("left_out"), advice: text("left_out_advice") };
  }
}

/** Nothing, where a device's connection or faults cannot be seen. */
function allWell(hass, text, devices) {
  const equipment = devices.filter((device) => !device.isDisabled && !device.isBus);
  const stateOf = (device, key) => hass.states[device.evenHidden(key)]?.state;
  if (!equipment.length && devices.some((device) => device.isDisabled))
    return [{ type: "info", title: text("all_disabled") }];
  const isAsleep = (device) => stateOf(device, "connection") === "asleep";
  const isWell = (device) => stateOf(device, "connection") === "online" && stateOf(device, "problem") === "off";
  if (!equipment.length || !equipment.every((device) => isAsleep(device) || isWell(device))) return [];
  const advice = equipment.some(isAsleep) ? text("well_asleep") : text("well_awake");
  return [{ type: "success", title: text("well"), advice }];
}

/** The worst first. Devices with the same trouble share a notice. */
export function notices(hass, text, devices) {
  const groups = new Map();
  for (const device of devices) {
    for (const notice of noticesOf(hass, text, device)) {
      const key = JSON.stringify(notice);
      if (!groups.has(key)) groups.set(key, { notice, names: [] });
      groups.get(key).names.push(device.name);
    }
  }
  const found = [...groups.values()].map(({ notice, names }) => {
    const more = names.length > FEW ? ` + ${names.length - FEW}` : "";
    return { ...notice, devices: names.slice(0, FEW).join(", ") + more };
  });
  found.sort((a, b) => ORDER.indexOf(a.type) - ORDER.indexOf(b.type));
  return found.length ? found : allWell(hass, text, devices);
}
