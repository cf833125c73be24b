"""The read-only HTTP side: metrics, JSON API and status page."""
