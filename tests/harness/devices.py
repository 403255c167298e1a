"""One typical device of each family, for the tests that hold for all."""

from simulator import comlynx, csi, goodwe, goodwe_modbus, hp9335c, toshiba

TYPICAL = {
    "comlynx": comlynx.Inverter,
    "goodwe": goodwe.Inverter,
    "goodwe_modbus": goodwe_modbus.Inverter,
    "csi": csi.Inverter,
    "toshiba": toshiba.Drive,
    "hp9335c": hp9335c.Ups,
}
SOLAR = ("comlynx", "goodwe", "goodwe_modbus", "csi")
POWER_KEYS = dict.fromkeys(SOLAR, "ac_power") | {
    "toshiba": "input_power",
    "hp9335c": "output_power",
}
