"""In: changes to the model. Out: the same after a restart, from the data folder and its SQLite store."""
