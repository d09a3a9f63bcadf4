"""In: a gateway's message, an operator's action or the passing of time. Out: changes to the fleet."""
