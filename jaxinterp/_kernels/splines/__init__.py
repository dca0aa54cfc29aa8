"""Splines: pieces, B-splines, slopes and fits."""
