"""Parts of the config and options flows: forms, port checks and background device searches."""
