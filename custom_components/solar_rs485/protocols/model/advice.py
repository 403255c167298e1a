"""What an owner should do, by kind of fault. `scripts/generate` copies it to the translations.

Each text is one or two sentences, and none sends the owner into a case or to a DC plug.
"""

from enum import Enum, unique


@unique
class Advice(Enum):
    """A kind of fault. Its value is the advice in English."""

    GRID = (
        "Wait: the inverter reconnects by itself once the grid is within its limits. If this lasts "
        "for hours or keeps returning, ask your installer whether to call the grid operator."
    )
    GRID_LOST = (
        "In a power cut, wait: the inverter reconnects by itself. If the house has power, see "
        "whether the inverter's breaker has tripped, and call your installer."
    )
    GRID_HIGH = (
        "An inverter must leave the grid while the voltage is too high, and returns by itself. If "
        "this happens on many days, have your installer check the cable, then call the grid operator."
    )
    INSULATION = (
        "The insulation of the panels or their cables may be damp or damaged, so do not touch them "
        "or their frames. Call your installer if this lasts in dry weather or comes back."
    )
    RESIDUAL_CURRENT = (
        "Current may be leaking to earth, so do not touch the panels, their frames or their cables. "
        "Call your installer if this lasts or comes back."
    )
    PV_VOLTAGE = (
        "Too high a voltage from the panels can damage the inverter. Call your installer today, and "
        "do not unplug any cable."
    )
    PANELS = (
        "Look from the ground for damage to the panels and their cables, but do not touch or unplug "
        "them. Call your installer if this lasts in good daylight or comes back."
    )
    LOW_YIELD = (
        "Look from the ground for new shade, dirt or snow on the panels. If you see none, call your "
        "installer, and do not unplug any cable."
    )
    IDLE = (
        "Look from the ground for snow on the panels, and see whether the inverter has been switched "
        "off. If neither explains it, call your installer."
    )
    DERATING = (
        "The inverter is holding its output back, which is normal now and then. If it does so on "
        "most days, see that its vents are clear, and ask your installer."
    )
    HEAT = (
        "See that the vents are clear, and that the device is not in the sun or in a hot room. Call "
        "your installer if this lasts after it has cooled, or keeps returning."
    )
    COLD = "Wait for it to warm up. If this happens often, ask your installer about a warmer place."
    FAN = (
        "See from outside whether something blocks the fan, without opening the case or reaching in. "
        "If nothing does, call your installer soon, as the device may overheat."
    )
    INTERNAL = (
        "The device has found a fault in itself: do not open it. If this lasts for an hour or keeps "
        "returning, call your installer."
    )
    REPAIR = "This is unlikely to clear by itself. Do not open the device, and call your installer."
    MAINTENANCE = "A part needs to be checked or replaced. Arrange a visit by your installer soon."
    WIRING = (
        "This points to the wiring, or to how the device was set up. Do not touch any connection, "
        "and call your installer."
    )
    DANGER = (
        "This can mean a risk of fire or electric shock: keep away, and call your installer now. If "
        "there is smoke or a smell of burning, call the fire brigade."
    )
    BATTERY = (
        "The battery is outside its normal limits: do not open it or touch its terminals. If this "
        "lasts for an hour or keeps returning, call your installer."
    )
    BATTERY_EMPTY = (
        "The battery is nearly empty, so in a power cut shut down what depends on it now. Call your "
        "installer if it does not charge once there is power again."
    )
    BATTERY_HEAT = (
        "See that the battery's room is cool and aired, and call your installer today. If the "
        "battery swells, smells or smokes, keep away and call the fire brigade."
    )
    BATTERY_ABSENT = (
        "Do not count on the battery in a power cut. Unless it was switched off on purpose, call "
        "your installer."
    )
    OVERLOAD = (
        "The load is more than the device can supply, so switch off what you can spare. Call your "
        "installer if this lasts with a light load."
    )
    MAINS = (
        "The mains supply is missing or out of range: look for a power cut or a tripped breaker. "
        "Call your installer if this lasts while the rest of the building has power."
    )
    UPS = (
        "The UPS may not be able to protect its load. Do not open it, and call your installer today "
        "unless this clears within minutes and stays away."
    )
    EMERGENCY_STOP = (
        "Find out who or what stopped it, and why. Reset it only when that has been put right and "
        "everyone is clear."
    )
    MOTOR_OVERLOAD = (
        "The motor may be jammed or overloaded: keep your hands off the machine, as it can start "
        "again. Call your installer if you see no cause, or if this comes back."
    )
    MOTOR_UNDERLOAD = (
        "The motor has too little load, as when a pump runs dry or a belt has broken. Stop the drive "
        "and look without touching the machine, and call your installer if you see no cause."
    )
    DRIVE_SETTINGS = (
        "The drive's settings may not suit the motor, its load or the supply. Keep clear of the "
        "machine, as it can start again, and call your installer if this comes back."
    )
    DRIVE_ASLEEP = (
        "The drive is set to rest the motor at low demand, so nothing needs doing. Keep clear of the "
        "machine, as it starts again by itself."
    )
    LINK = (
        "The drive has lost touch with what controls it: see that this is on and plugged in, from "
        "outside the drive. Keep clear of the machine, as it can start again."
    )
    SILENCE = (
        "See whether the device's display or lights are on. If so, check that the adapter or gateway "
        "is plugged in; if not, look for a tripped breaker and call your installer."
    )
    UNDOCUMENTED = (
        "Look the code up in the device's manual. If this lasts or keeps returning, call your "
        "installer and give them the code."
    )

    @property
    def key(self) -> str:
        return self.name.lower()
