"""The nacelle's command line: words in, text and an exit status out. `bladepulse` has the same commands."""
