"""From a lab's failure times to posterior draws and a study. The public functions are in `api`."""
