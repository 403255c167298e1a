fault_raised: &fault
  target:
    entity:
      integration: solar_rs485
      domain: event
  fields:
    severity:
      required: true
      default: warning
      selector:
        select:
          translation_key: severity
          options: [warning, fault]

fault_cleared: *fault
