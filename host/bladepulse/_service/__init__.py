"""The alarm service: hears gateways, keeps the life cycle of each alarm, and publishes it."""
