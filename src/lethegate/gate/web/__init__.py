"""Requests, header rules, pages and limits."""
