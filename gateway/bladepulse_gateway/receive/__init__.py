"""In: bytes from the receivers' serial ports. Out: authentic, dated pulses in the store, each once."""
