blueprint:
  name: "Solar RS485: notify on a fault"
  description: >-
    Tells you when an inverter, drive or UPS reports a fault, and what to do about it. It tells you
    again when the fault has gone.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    fault_events:
      name: Devices
      description: The Fault event entity of each device to watch.
      selector:
        entity:
          multiple: true
          filter:
            integration: solar_rs485
            domain: event
    include_warnings:
      name: Include warnings
      description: A warning needs attention, but usually leaves the device running.
      default: true
      selector:
        boolean:
    notify:
      name: Notification
      description: >-
        These actions can use the variables `title`, `message`, `tag`, `change` (raised or
        cleared), `fault`, `code`, `severity`, `summary` and `advice`.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
            notification_id: "{{ tag }}"
      selector:
        action:

# One reply can raise dozens of faults.
mode: queued
max: 512

# Unlike a plain state trigger, this one ignores the old event that comes back after a reload.
triggers:
  - trigger: event.received
    target:
      entity_id: !input fault_events
    options:
      event_type: [raised, cleared]

variables:
  include_warnings: !input include_warnings

conditions:
  - "{{ include_warnings or trigger.to_state.attributes.severity == 'fault' }}"

actions:
  - variables:
      change: "{{ trigger.to_state.attributes.event_type }}"
      fault: "{{ trigger.to_state.attributes.fault }}"
      code: "{{ trigger.to_state.attributes.code }}"
      severity: "{{ trigger.to_state.attributes.severity }}"
      summary: "{{ trigger.to_state.attributes.summary }}"
      advice: "{{ trigger.to_state.attributes.advice }}"
      title: "{{ device_name(trigger.entity_id) }}: {{ trigger.to_state.attributes.heading }}"
      message: "{{ trigger.to_state.attributes.message }}"
      tag: "{{ trigger.entity_id }}_{{ fault }}_{{ code }}"
  - sequence: !input notify
