"""wbgen measured beside what a user could run instead. Start with `python -m benchmarks --help`."""
