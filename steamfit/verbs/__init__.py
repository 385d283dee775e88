"""The verbs of the API and the command line, each with the result that it returns."""
