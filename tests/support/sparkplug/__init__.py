"""A Sparkplug host for the tests, and a judge of what an edge node sends."""
