"""The measurements behind docs/validation.md. `python -m benchmarks` lists them."""
