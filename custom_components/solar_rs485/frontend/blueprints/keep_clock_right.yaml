blueprint:
  name: "Solar RS485: keep the clock right"
  description: >-
    Sets an inverter's clock when it has drifted, when summer time begins or ends, or when it has
    no valid date. To spare the inverter's memory, it waits six hours before it sets the clock
    again. If the clock was right and suddenly jumps, it skips that wait, up to twice a day.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    drift:
      name: Inverter
      description: Its Clock drift sensor.
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: sensor
            device_class: duration
    tolerance:
      name: Tolerance
      description: How far the clock may be ahead or behind.
      default: 60
      selector:
        number:
          min: 20
          max: 1800
          unit_of_measurement: s

mode: single
max_exceeded: silent

variables:
  drift: !input drift
  tolerance: !input tolerance
  # The owner may have the sensor shown in another unit.
  seconds_per_unit: { μs: 0.000001, ms: 0.001, s: 1, min: 60, h: 3600, d: 86400, w: 604800 }

triggers:
  - trigger: state
    entity_id: !input drift
  - trigger: homeassistant
    event: start
  - alias: This automation was saved
    trigger: event
    event_type: automation_reloaded
  - trigger: time_pattern
    hours: "*"
    minutes: 7

conditions:
  - or:
      - alias: The clock is off
        condition: template
        value_template: >-
          {{ has_value(drift) and tolerance <
             states(drift) | float | abs * seconds_per_unit[state_attr(drift, 'unit_of_measurement')] }}
      - alias: The inverter answers, but holds no valid date
        condition: state
        entity_id: !input drift
        state: unknown
        for: "00:30:00"
  - alias: A clock that will not stay set must not wear the inverter's memory
    condition: template
    value_template: >-
      {% set since = as_timestamp(now()) - as_timestamp(this.attributes.last_triggered, 0) %}
      {% set before = trigger.from_state if trigger.platform == 'state' else none %}
      {% set was_right = before is not none and before.state | is_number and tolerance >=
         before.state | float | abs * seconds_per_unit[before.attributes.unit_of_measurement] %}
      {% set writes = device_entities(device_id(drift)) | map('state_attr', 'writes')
         | select('mapping') | first | default({'clock': 3}) %}
      {{ since | abs >= 6 * 3600 or was_right and writes.get('clock', 0) < 3 }}

actions:
  - action: solar_rs485.set_clock
    data:
      device_id: "{{ device_id(drift) }}"
