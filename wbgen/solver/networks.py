"""A solver's runs on networks."""


class OnNetworks:
    """A base of `Solver`."""
