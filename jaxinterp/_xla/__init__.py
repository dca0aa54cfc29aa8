"""How to say things so that XLA runs them well. Importing the rules registers them with JAX."""

from . import operation_rules

__all__ = ["operation_rules"]
