"""Guesses at the authors' code, made after seeing where their tables differ from ours."""
