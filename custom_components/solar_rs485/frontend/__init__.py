"""What is installed for the user interface: the dashboard strategy and the blueprints."""
