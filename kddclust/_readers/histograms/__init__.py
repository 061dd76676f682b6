"""Tables of histograms."""
