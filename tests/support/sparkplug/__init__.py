"""A Sparkplug host for the tests, and a checker of what an edge node sends."""
