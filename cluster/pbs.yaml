# A PBS cluster. Only its job script is tested: dolflow has not been run on a real PBS.
jobqueue:
  pbs:
    name: dolflow
    cores: 2
    memory: 2GiB
    walltime: "01:00:00"
    # queue: workq
    # account: my-project
    # resource-spec: select=1:ncpus=2:mem=2GB

dolflow:
  max-jobs: 20
  # The queue's state is read on SLURM only, so elsewhere it is wise to set a limit.
  wait-minutes: 240
