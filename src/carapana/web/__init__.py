"""The local web app: a thin front end over the same functions as the command line."""
