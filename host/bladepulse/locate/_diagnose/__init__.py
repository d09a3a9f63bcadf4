"""In: two tests and a blade. Out: the finding of every method that can run, and one verdict."""
