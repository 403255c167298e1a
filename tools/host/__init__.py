"""Home Assistant as it starts itself, on one folder with a real recorder, in simulated time.

It opens no socket: the web server is not started, and the serial ports are the simulator's.
"""
