"""In: each block's temperature and frequencies. Out: how far ice may explain it, and the `ice` fault."""
