"""In: a diagnosis. Out: text for the terminal, and a page for the repair team."""
