# A shared SLURM cluster. This is dask-jobqueue's own format, so a site's existing file works too.
# Check it with: dolflow run STUDY --out DIR --cluster cluster/slurm.yaml --dry-run
jobqueue:
  slurm:
    name: dolflow
    # Small jobs start sooner and lose less when pre-empted. Each is one process with a thread per core.
    cores: 2
    # Rounded up to whole GiB. A job that no node can hold stays pending.
    memory: 2GiB
    # Workers retire shortly before this, and new jobs replace them.
    walltime: "01:00:00"
    # queue: normal
    # account: my-project
    # job-extra-directives: ["--qos=preemptible"]

    # Workers use the driver's Python. If that needs modules loaded, do it here.
    # job-script-prologue: ["module load python/3.11"]

    # Where login and compute nodes name their networks differently:
    # interface: ib0                        # on compute nodes
    # scheduler-options: {interface: eth1}  # where the driver runs

# dolflow's own settings. Dask ignores them.
dolflow:
  max-jobs: 20          # the most jobs at once; --max-jobs overrides it
  # wait-minutes: 120   # give up after this long without a worker; no limit when absent
  # tls: true           # without it, anyone on the cluster could run code as you
