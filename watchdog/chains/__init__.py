"""Talking to nodes: endpoints, failover, batched reads and log scans."""
