"""The demo: a short study to sit, and the T1A1.5 study with simulated votes to read."""
