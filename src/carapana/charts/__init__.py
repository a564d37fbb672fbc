"""Plain tables to charts, in one theme. Altair is slow to import, so import these modules late."""
