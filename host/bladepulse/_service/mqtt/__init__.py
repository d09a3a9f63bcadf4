"""In: bytes from the broker. Out: checked messages for the rules, and the fleet's news for the broker."""
