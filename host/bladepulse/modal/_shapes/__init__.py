"""In: residues, and where the sensors are. Out: shapes along the span, and labels for the modes."""
