"""In: modes, a comparison or a fit. Out: text, JSON or a page for people to read."""
