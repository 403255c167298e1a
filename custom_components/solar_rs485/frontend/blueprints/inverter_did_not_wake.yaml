blueprint:
  name: "Solar RS485: warn when an inverter did not wake"
  description: >-
    Warns when a solar inverter has been silent or idle at a time when it should produce, and tells
    you when that ends. Ordinary nights cause no message.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    silent_sensors:
      name: Inverters
      description: The sensor "Silent although the sun is up" of each inverter to watch.
      selector:
        entity:
          multiple: true
          filter:
            integration: solar_rs485
            domain: binary_sensor
            device_class: problem
    notify:
      name: Notification
      description: These actions can use the variables `title`, `message`, `tag` and `silent`.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
            notification_id: "{{ tag }}"
      selector:
        action:

mode: queued
max: 256

# None starts from unavailable, so a reload repeats nothing.
triggers:
  - trigger: state
    entity_id: !input silent_sensors
    from: ["off", unknown]
    to: "on"
  - trigger: state
    entity_id: !input silent_sensors
    from: "on"
    to: "off"
  - trigger: state
    id: idle
    entity_id: !input silent_sensors
    attribute: idle
    from: false
    to: true
  - trigger: state
    id: idle
    entity_id: !input silent_sensors
    attribute: idle
    from: true
    to: false

actions:
  - variables:
      idleness: "{{ trigger.id == 'idle' }}"
      silent: "{{ trigger.to_state.attributes.idle if idleness else trigger.to_state.state == 'on' }}"
      title: >-
        {{ device_name(trigger.entity_id) }} {{ ('makes nothing' if silent else 'produces again')
        if idleness else ('is silent' if silent else 'answers again') }}
      message: >-
        {{ 'The inverter is awake.' if not silent else 'The sun is up, but the inverter ' ~
        ('feeds in nothing. Check its display, its DC switch and its breaker.' if idleness else
        'does not answer. Check its display, its DC switch, its breaker and the RS485 cable.') }}
      tag: "{{ trigger.entity_id }}{{ '.idle' if idleness else '' }}"
  - sequence: !input notify
