"""What stands before an app: the proxy, WebSockets, forward-auth and AuthZEN."""
