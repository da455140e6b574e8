"""The report, live: a server on loopback, and the page that talks to it."""
