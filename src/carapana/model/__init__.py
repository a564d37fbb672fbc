"""Model files: schema, expressions, checks, and the equations derived from them."""
