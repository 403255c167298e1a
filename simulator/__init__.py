"""Simulated devices on a simulated line, for the tests, the demo and the benchmark.

A device holds raw memory by wire address, written from the vendor's document. It shares the
integration's framing code but never its tables, or a wrong scale would agree with itself.
"""
