"""A running host as the command line sees it: its HTTP routes, and its alarms on MQTT."""
