"""The brokers of the conformance suite, real and scripted, and a gateway set up behind each."""
