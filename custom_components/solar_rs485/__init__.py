"""Solar RS485: inverters, drives and UPSs on a serial bus."""
