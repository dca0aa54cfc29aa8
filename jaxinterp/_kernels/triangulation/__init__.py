"""Functions on triangles and their kin: tables that the host prepares, and searches in them."""
