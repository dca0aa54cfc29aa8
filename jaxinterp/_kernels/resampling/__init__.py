"""The weights of resamplers: overlaps of cells, and B-splines centred on the nodes."""
