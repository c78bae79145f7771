"""The loops behind detection and triangle counting, for CPU threads and (in `cuda`) for a graphics card."""
