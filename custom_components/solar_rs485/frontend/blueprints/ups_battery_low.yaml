blueprint:
  name: "Solar RS485: act when the UPS battery is low"
  description: >-
    Runs your actions when the UPS battery gets low in a power cut. That is when little runtime is
    left, when the UPS gives its own alarm, or when it stops answering. They run once in each power
    cut. Other actions can follow when the mains return.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    status:
      name: Status sensor
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: sensor
            device_class: enum
    runtime:
      name: Battery runtime sensor
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: sensor
            device_class: duration
    alarm:
      name: Battery low sensor
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: binary_sensor
            device_class: problem
    least_minutes:
      name: Least runtime
      description: Leave enough time for your equipment to shut down.
      default: 10
      selector:
        number:
          min: 1
          max: 240
          unit_of_measurement: min
    when_low:
      name: When the battery is low
      selector:
        action:
    when_mains_return:
      name: When the mains return
      description: These run only if the battery was low.
      default: []
      selector:
        action:

# A run lasts until the mains return, so a wavering runtime or a lost link cannot start another.
mode: single
max_exceeded: silent

trigger_variables:
  status: !input status
  runtime: !input runtime
  alarm: !input alarm
  least_minutes: !input least_minutes
  # The owner may have the sensor shown in another unit.
  seconds_per_unit: { μs: 0.000001, ms: 0.001, s: 1, min: 60, h: 3600, d: 86400, w: 604800 }

triggers:
  - trigger: template
    value_template: &battery_is_low >-
      {{ is_state(status, 'on_battery') and (is_state(alarm, 'on') or has_value(runtime)
         and states(runtime) | float * seconds_per_unit[state_attr(runtime, 'unit_of_measurement')]
             <= least_minutes * 60) }}
  - trigger: homeassistant
    event: start
  - trigger: state
    id: link_lost
    entity_id: !input status
    from: on_battery
    to: unavailable
    for: "00:02:00"

conditions:
  - or:
      - condition: trigger
        id: link_lost
      - condition: template
        value_template: *battery_is_low

actions:
  - sequence: !input when_low
  # An empty battery ends "on battery" too.
  - wait_template: "{{ is_state(status, ['on_inverter', 'on_bypass']) }}"
  - sequence: !input when_mains_return
