# For a dashboard in YAML mode. Otherwise choose Solar RS485 under Add dashboard, which is the same.
strategy:
  type: custom:solar-rs485
