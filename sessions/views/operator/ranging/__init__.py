"""The pages that set up and run expert ranging. Its results are in `analysis`."""
