"""In: two sets of modes, or modes and a blade. Out: pairs and their changes, or the blade tuned to them."""
