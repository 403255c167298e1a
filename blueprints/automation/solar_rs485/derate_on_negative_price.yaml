blueprint:
  name: "Solar RS485: derate while the price is negative"
  description: >-
    Lowers an inverter's power limit while feeding in costs money, and lifts it afterwards. It
    catches up after a restart and when the inverter wakes, and writes only when the limit has to
    change.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    power_limit:
      name: Inverter
      description: Its Power limit entity.
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: number
    price:
      name: Price
      description: What you are paid for feeding in at this moment.
      selector:
        entity:
          filter:
            domain: [sensor, number, input_number]
    threshold:
      name: Threshold
      description: The inverter is derated while the price is below this, in the price's own unit.
      default: 0
      selector:
        number:
          mode: box
          step: any
    low_limit:
      name: Limit while the price is low
      default: 0
      selector:
        number:
          min: 0
          max: 99
          unit_of_measurement: "%"
    normal_limit:
      name: Limit afterwards
      default: 100
      selector:
        number:
          min: 1
          max: 100
          unit_of_measurement: "%"
    patience:
      name: Wait for a missing price
      description: The limit is lifted once the price has been unavailable for this long.
      default: 15
      selector:
        number:
          min: 1
          max: 240
          unit_of_measurement: min

mode: queued
max_exceeded: silent

trigger_variables:
  power_limit: !input power_limit
  price: !input price
  threshold: !input threshold
  low_limit: !input low_limit
  patience: !input patience

triggers:
  # The minute keeps a flickering price from wearing the inverter's memory.
  - trigger: template
    value_template: "{{ states(price) | is_number and states(price) | float < threshold }}"
    for: "00:01:00"
  - trigger: template
    value_template: "{{ states(price) | is_number and states(price) | float >= threshold }}"
    for: "00:01:00"
  - alias: The inverter woke, or its limit has been read
    trigger: state
    entity_id: !input power_limit
    from: [unavailable, unknown]
  - trigger: homeassistant
    event: start
  - alias: A write may have failed, or the price may have stayed away
    trigger: time_pattern
    minutes: /15

actions:
  - alias: The inverter is awake
    condition: template
    value_template: "{{ not is_state(power_limit, 'unavailable') }}"
  - variables:
      has_price: "{{ states(price) | is_number }}"
      price_age: "{{ as_timestamp(now()) - as_timestamp((states[price] or this).last_changed) }}"
      # Any other limit is someone else's. An assumed one is unknown after a failed write.
      may_be_derated: >-
        {{ states(power_limit) | float(-1) == low_limit
           or is_state(power_limit, 'unknown') and is_state_attr(power_limit, 'assumed_state', true) }}
  - choose:
      - conditions: "{{ has_price and states(price) | float < threshold }}"
        sequence:
          # The action itself skips a write that would change nothing.
          - action: solar_rs485.set_power_limit
            data:
              device_id: "{{ device_id(power_limit) }}"
              percent: !input low_limit
      - conditions: "{{ may_be_derated and (has_price or price_age >= patience * 60) }}"
        sequence:
          - action: solar_rs485.set_power_limit
            data:
              device_id: "{{ device_id(power_limit) }}"
              percent: !input normal_limit
