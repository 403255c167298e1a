"""An inverter's yield by day and hour: from its log, from files, and from our own readings."""
