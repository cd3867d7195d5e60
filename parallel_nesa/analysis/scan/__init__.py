"""From a scan's sums to ln G with its errors. `pipeline.py` has the steps in their order."""
