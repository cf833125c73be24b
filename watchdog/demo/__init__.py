"""A local chain, stand-in contracts and a scripted story."""
