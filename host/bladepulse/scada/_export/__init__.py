"""A table as its maker exports it in; one turbine's sound rows, in UTC and known units, out."""
