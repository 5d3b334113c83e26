"""From formulas to a checked derivation, with SymPy. Private."""
