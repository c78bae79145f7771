"""One function for each command. `coterie` exports them; the command line calls them."""
