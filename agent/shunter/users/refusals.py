"""Why a caller is turned away."""


class NotSignedIn(Exception):
    """The credentials are missing, or show nobody."""


class NoRole(Exception):
    """They show somebody who has no part in this agent."""
