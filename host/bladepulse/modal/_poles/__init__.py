"""In: spectra. Out: the poles that explain them, and the noise that is left."""
