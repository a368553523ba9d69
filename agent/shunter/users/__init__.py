"""Whose a token is: a user's in the file, a person's at the OpenID Connect issuer, or one of the two shared ones."""
