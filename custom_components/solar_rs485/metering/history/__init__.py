"""An inverter's earlier production: a statistic of its own, made from its log and from files.

The sensor's statistic cannot take it: its sums start at 0, and rows before them would show as one
huge negative bar.
"""
