# An example dashboard, from built-in cards alone. `scripts/demo` opens on it.
#
# The entity ids are the demo's. Yours follow from your devices' names and areas: paste this into
# the raw configuration editor of a new dashboard, then edit each card and pick your own entities.
title: Solar RS485
views:
  - title: Solar RS485
    path: overview
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - { type: heading, heading: Solar power, icon: mdi:solar-power-variant }
          - type: gauge
            entity: sensor.danfoss_tlx_12_5k_ac_power
            name: Danfoss TLX
            max: 12500
            grid_options: { columns: 4, rows: 2 }
          - type: gauge
            entity: sensor.goodwe_gw10k_dt_ac_power
            name: GoodWe DT
            max: 10000
            grid_options: { columns: 4, rows: 2 }
          - type: gauge
            entity: sensor.canadian_solar_csi_25_kw_ac_power
            name: CSI 25 kW
            max: 25000
            grid_options: { columns: 4, rows: 2 }
          - type: history-graph
            hours_to_show: 0.1
            min_y_axis: 0
            show_names: false
            entities:
              - { entity: sensor.danfoss_tlx_12_5k_ac_power, name: Danfoss TLX }
              - { entity: sensor.goodwe_gw10k_dt_ac_power, name: GoodWe DT }
              - { entity: sensor.canadian_solar_csi_25_kw_ac_power, name: CSI 25 kW }
            grid_options: { columns: 12, rows: 4 }
          - type: tile
            entity: number.canadian_solar_csi_25_kw_power_limit
            name: CSI power limit
            color: amber
            features:
              - { type: numeric-input, style: slider }
            grid_options: { columns: 12 }

      - type: grid
        cards:
          - { type: heading, heading: Energy, icon: mdi:lightning-bolt }
          - { type: tile, entity: sensor.danfoss_tlx_12_5k_energy_today, name: Danfoss today, color: amber }
          - { type: tile, entity: sensor.danfoss_tlx_12_5k_energy_this_year, name: Danfoss this year, color: amber }
          - { type: tile, entity: sensor.canadian_solar_csi_25_kw_energy_today, name: CSI today, color: amber }
          - { type: tile, entity: sensor.goodwe_gw10k_dt_energy_today, name: GoodWe today, color: amber }
          # What the "Import production history" button copied from the inverters' own logs.
          - type: statistics-graph
            chart_type: bar-stack
            period: month
            days_to_show: 330
            stat_types: [change]
            entities:
              - { entity: solar_rs485:123456n312_earlier_production, name: Danfoss TLX }
              - { entity: solar_rs485:204511n154_earlier_production, name: FLX }
              - { entity: solar_rs485:123002100417_earlier_production, name: DLX }
            grid_options: { columns: 12, rows: 6 }

      - type: grid
        cards:
          - { type: heading, heading: Status and faults, icon: mdi:heart-pulse }
          - { type: tile, entity: sensor.danfoss_tlx_12_5k_status, name: Danfoss TLX, color: green }
          - { type: tile, entity: binary_sensor.danfoss_tlx_12_5k_problem, name: Faults, color: red }
          - { type: tile, entity: sensor.goodwe_gw10k_dt_status, name: GoodWe DT, color: green }
          - { type: tile, entity: binary_sensor.goodwe_gw10k_dt_problem, name: Faults, color: red }
          - { type: tile, entity: sensor.canadian_solar_csi_25_kw_status, name: CSI 25 kW, color: green }
          - { type: tile, entity: binary_sensor.canadian_solar_csi_25_kw_problem, name: Faults, color: red }
          - type: logbook
            hours_to_show: 24
            target:
              entity_id:
                - binary_sensor.danfoss_tlx_12_5k_problem
                - binary_sensor.goodwe_gw10k_dt_problem
                - binary_sensor.canadian_solar_csi_25_kw_problem
                - binary_sensor.goodwe_gw5048d_es_problem
                - binary_sensor.toshiba_vf_s15_problem
                - binary_sensor.sorotec_hp9335c_problem
            grid_options: { columns: 12, rows: 5 }

      - type: grid
        cards:
          - { type: heading, heading: Battery, icon: mdi:home-battery, badges: [{ type: entity, entity: sensor.goodwe_gw5048d_es_battery_mode, show_icon: false }] }
          - type: tile
            entity: sensor.goodwe_gw5048d_es_battery_level
            name: GoodWe ES
            color: green
            features_position: inline
            features:
              - { type: bar-gauge }
            grid_options: { columns: 12 }
          - { type: tile, entity: sensor.goodwe_gw5048d_es_pv_power, name: Solar, icon: mdi:solar-panel, color: amber }
          - { type: tile, entity: sensor.goodwe_gw5048d_es_battery_power, name: From battery, icon: mdi:battery-charging, color: green }
          - { type: tile, entity: sensor.goodwe_gw5048d_es_load_power, name: House, icon: mdi:home, color: purple }
          - { type: tile, entity: sensor.goodwe_gw5048d_es_grid_power, name: From grid, icon: mdi:transmission-tower, color: blue }

      - type: grid
        cards:
          - { type: heading, heading: Pump drive, icon: mdi:pump, badges: [{ type: entity, entity: sensor.toshiba_vf_s15_status, show_icon: false }] }
          - { type: tile, entity: sensor.toshiba_vf_s15_output_frequency, name: Frequency, color: cyan }
          - { type: tile, entity: sensor.toshiba_vf_s15_motor_speed, name: Speed, icon: mdi:speedometer, color: cyan }
          - { type: tile, entity: sensor.toshiba_vf_s15_input_power, name: Power, color: cyan }
          - { type: tile, entity: sensor.toshiba_vf_s15_output_current, name: Current, color: cyan }
          - { type: tile, entity: binary_sensor.toshiba_vf_s15_problem, name: Faults, color: red }
          - type: tile
            entity: button.toshiba_vf_s15_stop
            name: Stop
            icon: mdi:stop-circle-outline
            color: red
            hide_state: true
            tap_action: &stop
              action: perform-action
              perform_action: button.press
              target: { entity_id: button.toshiba_vf_s15_stop }
              confirmation: { text: Stop the pump? }
            icon_tap_action: *stop

      - type: grid
        cards:
          - { type: heading, heading: UPS, icon: mdi:power-plug-battery, badges: [{ type: entity, entity: sensor.sorotec_hp9335c_status, show_icon: false }] }
          - { type: tile, entity: sensor.sorotec_hp9335c_output_power, name: Load, color: indigo }
          - { type: tile, entity: sensor.sorotec_hp9335c_battery_runtime, name: Runtime, color: indigo }
          - { type: tile, entity: sensor.sorotec_hp9335c_input_voltage_l1, name: Input L1, color: indigo }
          - { type: tile, entity: sensor.sorotec_hp9335c_output_voltage_l1, name: Output L1, color: indigo }
          - { type: tile, entity: binary_sensor.sorotec_hp9335c_problem, name: Faults, color: red }
          - { type: tile, entity: binary_sensor.sorotec_hp9335c_on_battery, name: On battery, color: orange }
