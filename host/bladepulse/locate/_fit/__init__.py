"""The default method. In: paired modes and a beam model. Out: what explains the change, and where."""
