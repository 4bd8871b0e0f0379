"""The process behind port 80: it redirects to https, and gets certificates by ACME."""
