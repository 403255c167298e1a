blueprint:
  name: "Solar RS485: send a yield report"
  description: >-
    Tells you what your inverters made yesterday, last month or last year, beside the same time a
    year before.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    periods:
      name: Reports
      description: The month's comes on the first of the next month, and the year's on 1 January.
      default: [month, year]
      selector:
        select:
          multiple: true
          options:
            - { value: day, label: Every day }
            - { value: month, label: Every month }
            - { value: year, label: Every year }
    send_at:
      name: Time
      default: "08:00:00"
      selector:
        time:
    peak_power:
      name: Size of all panels
      description: With it, the report gives kWh per kWp, which can be compared between plants.
      default: 0
      selector:
        number: { min: 0, max: 100000, step: any, mode: box, unit_of_measurement: kWp }
    price:
      name: Price per kWh
      description: With it, the report says what the yield is worth.
      default: 0
      selector:
        number: { min: 0, max: 100000, step: any, mode: box }
    currency:
      name: Currency
      description: Such as EUR.
      default: ""
      selector:
        text:
    notify:
      name: Notification
      description: These actions can use the variables `title`, `message`, `tag` and `report`.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
            notification_id: "{{ tag }}"
      selector:
        action:

triggers:
  - trigger: time
    at: !input send_at

variables:
  periods: !input periods
  peak_power: !input peak_power
  price: !input price
  currency: !input currency

actions:
  - repeat:
      # Run by hand, it sends all that were chosen.
      for_each: >-
        {% set due = ['day'] + (['month'] if now().day == 1 else [])
           + (['year'] if now().day == now().month == 1 else []) %}
        {{ periods | select('in', due) | list if trigger.platform == 'time' else periods }}
      sequence:
        - action: solar_rs485.get_yield_report
          data:
            period: "{{ repeat.item }}"
          response_variable: report
        - variables:
            tag: "solar_rs485_yield_{{ report.period }}"
            title: >-
              {% set form = {'day': '%-d %B %Y', 'month': '%B %Y', 'year': '%Y'}[report.period] %}
              Solar yield for {{ as_datetime(report.start).strftime(form) }}
            message: |-
              {%- macro kwh(amount) %}{{ '%.1f' | format(amount) }} kWh{% endmacro %}
              {%- macro days(count) %}{{ count }} {{ 'day' if count == 1 else 'days' }}{% endmacro %}
              {%- macro gaps(part) %}
              {%- if part.missing_days %} Missing: {{ days(part.missing_days) }}.{% endif %}
              {%- if part.estimated_days %} Estimated: {{ days(part.estimated_days) }}.{% endif %}
              {%- endmacro %}
              {#- A device's name must not be read as a link or as HTML. #}
              {%- macro named(name) %}{{ name | regex_replace('[][<>*`]', ' ') }}{% endmacro %}
              {%- set plant = report.plant %}{% set made = plant.yield_kwh %}
              {%- set before = plant.year_before %}
              {%- if made is none %}No yield is known for this {{ report.period }}.
              {%- else %}Your plant made {{ kwh(made) }}.{{ gaps(plant) }}
              {%- if peak_power %} That is {{ '%.1f' | format(made / peak_power) }} kWh per kWp.{% endif %}
              {%- if price %} It is worth {{ ('%.2f %s' | format(made * price, currency)) | trim }}.{% endif %}
              {%- endif %}
              {%- if before.yield_kwh is not none %}

              A year before, it made {{ kwh(before.yield_kwh) }}.{{ gaps(before) }}
              {%- if made is not none and before.yield_kwh > 0 and not (plant.missing_days or before.missing_days) %}
              {%- set change = (100 * made / before.yield_kwh - 100) | round | int %}
              {%- if change %} This time it made {{ change | abs }} % {{ 'more' if change > 0 else 'less' }}.{% endif %}
              {%- endif %}{% endif %}
              {%- if plant.best_day and report.period != 'day' %}

              The best day was {{ as_datetime(plant.best_day.date).strftime('%-d %B') }}, with {{ kwh(plant.best_day.yield_kwh) }}.
              {%- endif %}
              {%- if (plant.curtailed_kwh or 0) >= 0.05 %}

              Power limits cost about {{ kwh(plant.curtailed_kwh) }}.
              {%- endif %}
              {%- if report.inverters | count > 1 %}
              {% for inverter in report.inverters %}
              - {{ named(inverter.name) }}: {{ 'unknown' if inverter.yield_kwh is none else kwh(inverter.yield_kwh) }}
              {%- endfor %}{% endif %}
              {%- if plant.faults %}

              Faults:
              {%- for fault in plant.faults[:10] %}
              - {{ named(fault.device) }}: {{ fault.summary }}, on {{ days(fault.days) }}
              {%- endfor %}
              {%- if plant.faults[10:] %}
              - and {{ plant.faults[10:] | count }} more
              {%- endif %}
              {%- elif plant.faults is not none %}

              No fault was seen.
              {%- endif %}
        - sequence: !input notify
