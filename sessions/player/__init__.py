"""`vqweb display`: a room's display that plays through mpv. It is a client of the device routes, free of Django."""
