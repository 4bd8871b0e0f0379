"""The ways to sign in and out, and the account page."""
