"""In: the stored record, played through the detector. Out: numbered events in the store."""
