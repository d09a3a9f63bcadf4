"""In: a seed. Out: one turbine's years of faults and upkeep, played on the real gateway and host logic."""
