"""The HTTP API and the `cartera` command."""
