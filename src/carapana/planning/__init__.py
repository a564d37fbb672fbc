"""When mosquito control does most good."""
