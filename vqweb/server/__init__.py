"""An installation's processes, their start-up, upgrades and the data folder."""
