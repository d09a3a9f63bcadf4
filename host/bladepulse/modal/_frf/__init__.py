"""In: hammer hits. Out: frequency response functions (FRFs)."""
