"""Grids that are given by their ends, so that arithmetic stands in for arrays and searches."""
