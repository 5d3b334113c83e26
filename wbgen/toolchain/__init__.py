"""From source text to a loaded binary, through the cache. Private."""
