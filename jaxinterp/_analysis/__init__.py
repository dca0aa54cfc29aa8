"""How wrong a curve is or can be, and splines made to a tolerance."""
