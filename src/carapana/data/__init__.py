"""Files to dated series."""
