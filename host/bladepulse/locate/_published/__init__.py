"""The three papers' methods. In: shapes or frequency shifts. Out: the places that each points to."""
