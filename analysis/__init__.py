"""The paper's studies: a model, a replication and a tidy result for each."""
