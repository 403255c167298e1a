"""What is told about the state of a bus and its devices."""
