"""Getting a bus and its devices set up: forms, options, ports, and the searches that go on."""
