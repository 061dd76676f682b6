"""Where pickles look for `Columns`."""

from kddclust._readers.cells.columns import Columns as Columns
