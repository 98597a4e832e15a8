"""The suites: each measures something and compares it with its targets."""
