"""In: two tests. Out: each mode beside its baseline, with its change of shape and the noise in that."""
