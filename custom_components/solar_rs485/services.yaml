set_power_limit:
  fields:
    device_id: &controllable
      required: true
      selector:
        device:
          integration: solar_rs485
          entity:
            - domain: number
    percent: &percent
      required: true
      example: 60
      selector:
        number:
          min: 0
          max: 100
          unit_of_measurement: "%"
    duration:
      example: "01:00:00"
      selector:
        duration:
    source:
      example: hot roof
      selector:
        text:

set_clock:
  fields:
    device_id: *controllable
    datetime:
      example: "2027-03-01 12:00:00"
      selector:
        datetime:

set_power_factor:
  fields:
    device_id: *controllable
    power_factor:
      required: true
      example: 0.95
      selector:
        number:
          min: 0.8
          max: 1
          step: 0.01
    direction:
      required: true
      example: lagging
      selector:
        select:
          translation_key: direction
          options:
            - leading
            - lagging

set_battery_schedule:
  fields:
    device_id: *controllable
    mode:
      required: true
      example: charge
      selector:
        select:
          translation_key: mode
          options:
            - charge
            - discharge
    start:
      required: true
      example: "02:00"
      selector:
        time:
    end:
      required: true
      example: "05:00"
      selector:
        time:
    percent: *percent

hold_battery:
  fields:
    device_id: *controllable
    duration:
      required: true
      example: "04:00:00"
      selector:
        duration:

set_setting:
  fields:
    device_id: &device
      required: true
      selector:
        device:
          integration: solar_rs485
          entity:
            - device_class: problem
    setting:
      required: true
      example: export_limit
      selector:
        text:
    value:
      required: true
      example: 3000
      selector:
        text:
    store:
      default: false
      selector:
        boolean:

get_settings:
  fields:
    device_id: *device

run_command:
  fields:
    device_id: *device
    command:
      required: true
      example: fault_reset
      selector:
        text:

get_history:
  fields:
    device_id: *device

get_grid_report:
  fields:
    device_id: *device

get_yield_report:
  fields:
    period:
      required: true
      default: month
      selector:
        select:
          translation_key: period
          options: [day, month, year]
    date:
      selector:
        date:
    device_id:
      selector:
        device:
          multiple: true
          filter:
            integration: solar_rs485

rescan:
  fields:
    config_entry_id:
      required: true
      selector:
        config_entry:
          integration: solar_rs485
    addresses:
      example: "5, 10-12"
      selector:
        text:
