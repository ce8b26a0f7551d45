"""Does the work of `beamcast solve`: getting answers, showing them and storing them."""
