"""In: FRFs or free decays. Out: labelled modes, and how well each is known."""
