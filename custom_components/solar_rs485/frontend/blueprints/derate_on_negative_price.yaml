blueprint:
  name: "Solar RS485: derate while the price is negative"
  description: >-
    Holds back your solar power while feeding in costs money, and lets it go afterwards. It either
    lowers an inverter's power limit or switches export control on. It leaves other limits alone,
    and catches up after a restart and when the inverter wakes.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    power_limit:
      name: Inverter
      description: Its Power limit entity. Not needed with export control.
      default: ""
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: number
    export_control:
      name: Export control
      description: >-
        Choose your Export control switch to stop only the feeding in. The house then still runs
        on the sun. If your Allowed export is above 0 W, the automation uses the Zero export
        switch instead, so that your cap stays.
      default: ""
      selector:
        entity:
          filter:
            integration: solar_rs485
            domain: switch
    price:
      name: Price
      description: What you are paid for feeding in at this moment.
      selector:
        entity:
          filter:
            domain: [sensor, number, input_number]
    threshold:
      name: Threshold
      description: The power is held back while the price is below this. Use the price's own unit.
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
      description: >-
        The limit is lifted once the price has been unavailable for this long, or has
        not changed for a day.
      default: 15
      selector:
        number:
          min: 1
          max: 240
          unit_of_measurement: min
    source:
      name: Name of the limit
      description: >-
        If two automations limit the same inverter, give each its own name here. Otherwise one
        lifts the other's limit.
      default: price
      selector:
        text:

mode: queued
max_exceeded: silent

trigger_variables:
  power_limit: !input power_limit
  export_control: !input export_control
  price: !input price
  threshold: !input threshold
  low_limit: !input low_limit
  normal_limit: !input normal_limit
  patience: !input patience
  source: !input source

triggers:
  # The minute keeps a flickering price from wearing the inverter's memory.
  - trigger: template
    value_template: "{{ states(price) | is_number and states(price) | float < threshold }}"
    for: "00:01:00"
  - trigger: template
    value_template: "{{ states(price) | is_number and states(price) | float >= threshold }}"
    for: "00:01:00"
  - alias: The inverter woke, or the bus was loaded
    trigger: template
    value_template: "{{ export_control ~ power_limit != '' and not is_state(export_control or power_limit, 'unavailable') }}"
  - trigger: homeassistant
    event: start
  - alias: This automation was saved
    trigger: event
    event_type: automation_reloaded
  - alias: A write may have failed, or the price may have stayed away
    trigger: time_pattern
    minutes: /15

actions:
  - if: "{{ export_control ~ power_limit == '' }}"
    then:
      - action: persistent_notification.create
        data:
          notification_id: "solar_rs485_{{ this.entity_id }}"
          title: "{{ this.attributes.friendly_name }}"
          message: >-
            This automation has nothing to control. Edit it, and choose an inverter or an
            Export control switch.
      - stop: Neither an inverter nor a switch is chosen
  - variables:
      price_age: "{{ as_timestamp(now()) - as_timestamp((states[price] or this).last_changed) }}"
      # A sensor that has stopped keeps its last price. A helper is meant to.
      has_stopped: "{{ price_age >= 86400 and not price.startswith('input_number.') }}"
      has_price: "{{ states(price) | is_number and not has_stopped }}"
      is_low: "{{ has_price and states(price) | float < threshold }}"
  - alias: There is a price, or it has stayed away
    condition: template
    value_template: "{{ has_price or price_age >= patience * 60 }}"
  - if: "{{ export_control != '' }}"
    then:
      # Beside this switch, a bus has one other, Zero export, and one number, Allowed export.
      - variables:
          others: "{{ device_entities(device_id(export_control) or '') | reject('eq', export_control) | list }}"
          zero_export: "{{ others | select('match', 'switch[.]') | first | default('') }}"
          # A disabled entity is not listed, and may hide a cap.
          has_cap: "{{ others | select('match', 'number[.]') | map('states') | map('float', 0) | first | default(1) > 0 }}"
          switch: >-
            {{ zero_export if zero_export and (has_cap or is_state(zero_export, 'on'))
               else export_control }}
      - condition: "{{ is_state(switch, 'off' if is_low else 'on') }}"
      - alias: A standing cap stays
        condition: template
        value_template: "{{ is_low or not has_cap or switch == zero_export }}"
      - action: "switch.turn_{{ 'on' if is_low else 'off' }}"
        target:
          entity_id: "{{ switch }}"
    else:
      - variables:
          percent: "{{ low_limit if is_low else normal_limit }}"
          name: "{{ (source | string).split() | join(' ') or 'price' }}"
          ours: >-
            {% for other, limit in (state_attr(power_limit, 'sources') or {}).items()
               if other | lower == name | lower %}{{ limit }}{% else %}100{% endfor %}
      # A limit below 10 % is asked for again, or it would be taken for a forgotten one.
      - alias: The limit has to change. An inverter that is asleep can only have it withdrawn
        condition: template
        value_template: >-
          {{ percent == 100 if is_state(power_limit, 'unavailable') else percent != ours
             or (percent < 10 and now().hour % 4 == 0 and now().minute < 15) }}
      - action: solar_rs485.set_power_limit
        data:
          device_id: "{{ device_id(power_limit) }}"
          percent: "{{ percent }}"
          source: "{{ name }}"
