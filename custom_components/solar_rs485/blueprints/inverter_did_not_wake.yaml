blueprint:
  name: "Solar RS485: warn when an inverter did not wake"
  description: >-
    Warns when a solar inverter has been silent for an hour of full daylight, and tells you when it
    answers again. Ordinary nights cause no message.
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

# Neither starts from unavailable, so a reload repeats nothing.
triggers:
  - trigger: state
    entity_id: !input silent_sensors
    from: ["off", unknown]
    to: "on"
  - trigger: state
    entity_id: !input silent_sensors
    from: "on"
    to: "off"

actions:
  - variables:
      silent: "{{ trigger.to_state.state == 'on' }}"
      title: "{{ device_name(trigger.entity_id) }} {{ 'is silent' if silent else 'answers again' }}"
      message: >-
        {{ 'The sun is up, but the inverter has not answered for an hour. Check its display, its DC
        switch, its breaker and the RS485 cable.' if silent else 'The inverter is awake.' }}
      tag: "{{ trigger.entity_id }}"
  - sequence: !input notify
