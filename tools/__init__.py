"""What the scripts run. None of it ships."""
