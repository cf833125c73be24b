"""What past prices show: replay, cadence and reports."""
