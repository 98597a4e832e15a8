"""The suites: each measures something and holds it to its targets."""
