"""From a derivation to the source text of a package. Private."""
