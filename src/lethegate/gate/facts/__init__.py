"""Asking for a fact, checking its proof, and using the receipt."""
