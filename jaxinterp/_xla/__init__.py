"""How to say things so that XLA runs them well."""
