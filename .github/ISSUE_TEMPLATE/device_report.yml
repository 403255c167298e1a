name: Problem or device report
description: Something does not work, or you have tried a device and can say how it went.
body:
  - type: textarea
    id: what
    attributes:
      label: What happened
      description: >-
        And what you expected. If a value looks wrong, say what the device's own display showed at
        that time.
    validations:
      required: true
  - type: input
    id: device
    attributes:
      label: Device
      description: Make, model and, if you know it, firmware.
    validations:
      required: true
  - type: input
    id: adapter
    attributes:
      label: Adapter or gateway
      description: Make and model, and whatever else is on the bus.
  - type: input
    id: versions
    attributes:
      label: Versions
      description: Of Home Assistant and of this integration.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics file
      description: >-
        Under Settings → Devices & services → Solar RS485, open the bus's menu and choose Download
        diagnostics. Do it while the problem shows, and drag the file here. Serial numbers are
        replaced in it.
  - type: textarea
    id: trace
    attributes:
      label: Trace, if set-up fails
      description: >-
        Without a set-up there are no diagnostics. Try it in daylight, open "Trace of the search" on
        the form that reports the failure, and paste it here. Serial numbers are replaced in it.
      render: text
  - type: textarea
    id: log
    attributes:
      label: Log
      description: Any lines of Home Assistant's log that name solar_rs485.
      render: text
