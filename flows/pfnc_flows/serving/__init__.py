"""What `pfnc serve` runs: a Prefect server if there is none, and a process that starts the flows when they are due."""
