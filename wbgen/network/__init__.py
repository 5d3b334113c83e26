"""Links joined at nodes, as data, and the tables and graphs that they come from. Private but for its classes."""
