"""The HTTP/1.1 client with which the proxy reaches apps. llhttp parses their answers."""
