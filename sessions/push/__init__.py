"""Sockets: each room's state goes to its devices as it changes. docs/devices.md describes the exchange."""
