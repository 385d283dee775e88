"""Speed and memory, against targets and peers. Run `python -m benchmarks [NAME...]` from the top of a checkout."""
