# For the SLURM that one-node-slurm.sh starts. With the scheduler on loopback, workers bind loopback too.
jobqueue:
  slurm:
    name: dolflow
    cores: 1
    memory: 1GiB
    walltime: "00:30:00"
    scheduler-options: {host: 127.0.0.1}

dolflow:
  max-jobs: 2
