#!/usr/bin/env bash
# Runs the driver itself as a job, so that a dropped login session does not end the run.
# With dolflow on the PATH, give it the arguments of `dolflow run`:
#
#   sbatch cluster/driver.sbatch study.toml --out results --cluster site.yaml
#
# Add your site's --account and --partition before the script's name. Prefer a partition without pre-emption.
# A requeued or resubmitted driver resumes where the last one stopped.
#SBATCH --job-name=dolflow-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=3G
#SBATCH --time=1-00:00:00
#SBATCH --output=dolflow-driver-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
# A minute before the time limit, the driver is told to cancel its workers' jobs.
#SBATCH --signal=B:TERM@60
set -euo pipefail

# Workers' jobs would inherit this job's resources as their own.
unset SLURM_MEM_PER_CPU SLURM_MEM_PER_NODE SLURM_CPUS_PER_TASK SLURM_CPU_BIND

exec dolflow run "$@"
