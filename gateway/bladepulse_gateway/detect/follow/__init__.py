"""In: a blade that has changed. Out: the size, onset and growth of its fault, while the alarm is open."""
