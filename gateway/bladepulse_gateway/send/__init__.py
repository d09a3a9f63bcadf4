"""In: the stored events. Out: MQTT messages, repeated until the host has stored them."""
