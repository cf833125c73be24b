"""Real parts and loopback stand-ins shared by the tests and the benchmarks."""
