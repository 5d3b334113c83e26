"""From a user's strings and SymPy expressions to formula trees. Private."""
