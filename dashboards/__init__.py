"""Grafana dashboards and Prometheus rules, installed as package data."""
