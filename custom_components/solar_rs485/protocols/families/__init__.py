"""One folder for each wire protocol, the contract that they fulfil, and their registry.

Every family has `codec.py`, `tables.py`, `events.py`, `driver.py`, `identification.py` and
`discovery.py`, and `settings.py` if it can be written to.

A family turns frames into the model's terms and back. It decides neither when to read nor whether
a write is allowed, and it imports no other family. What families share, by their maker or by Modbus,
lies in a module beside them.
"""
