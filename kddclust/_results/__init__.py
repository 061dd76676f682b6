"""`cluster`: the whole analysis in one call, and how its result is put in words and pictures."""
