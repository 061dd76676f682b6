"""Judging and explaining a clustering."""
