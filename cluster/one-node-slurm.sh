#!/usr/bin/env bash
# A real one-node SLURM on loopback, for trying and testing --cluster. Run it as root.
#
#   apt-get install slurmctld slurmd slurm-client munge
#   eval "$(cluster/one-node-slurm.sh start DIR)"     # sets SLURM_CONF
#   cluster/one-node-slurm.sh stop DIR
#
# SLURM_PORT picks the first of two ports. SLURM_CPUS may exceed the real number, to fit more jobs.
set -euo pipefail

fail() { echo "error: $*" >&2; exit 2; }

[ $# -eq 2 ] || fail "usage: $0 start|stop DIR"
dir=$(realpath -m "$2")
[[ $dir =~ ^[A-Za-z0-9_./-]+$ ]] || fail "DIR may hold only letters, digits and . _ - /"
export SLURM_CONF=$dir/slurm.conf PATH=$PATH:/usr/sbin

# A pid file can outlive its process, and the id then belongs to another.
pid() { cat "$dir/$1.pid" 2>/dev/null || echo none; }
running() { grep -qsx "$1" "/proc/$(pid "$1")/comm"; }

wait_until() {
    for _ in $(seq 150); do
        if "$@"; then return 0; fi
        sleep 0.2
    done
    return 1
}
idle() { [ "$(sinfo -ho %T 2>/dev/null)" = idle ]; }
empty() { [ -z "$(squeue -h 2>/dev/null)" ]; }
ended() { ! running "$1" || grep -qs zombie "/proc/$(pid "$1")/status"; }

stop() {
    if running slurmctld; then
        scancel --partition=debug || true
        wait_until empty || true
    fi
    for daemon in slurmd slurmctld munged; do
        if running $daemon; then
            kill "$(pid $daemon)"
            wait_until ended $daemon || true
        fi
    done
}

start() {
    [ "$(id -u)" -eq 0 ] || fail "this needs root"
    command -v slurmctld >/dev/null || fail "install slurmctld, slurmd, slurm-client and munge"
    ! running slurmctld || fail "SLURM already runs in $dir"
    local host port=${SLURM_PORT:-16817}
    host=$(hostname -s)
    # The daemons bind the address that the host name has.
    [[ $(getent ahostsv4 "$host") == 127.* ]] || fail "$host must resolve to 127.0.0.1; add it to /etc/hosts"
    mkdir -p "$dir/state" "$dir/spool"
    cat >"$SLURM_CONF" <<CONF
ClusterName=dolflow
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$dir/munge.sock
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
ReturnToService=2
KillWait=3
NodeName=$host NodeAddr=127.0.0.1 CPUs=${SLURM_CPUS:-$(nproc)} RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES State=UP MaxTime=2-0
CONF
    mungekey --create --force --keyfile "$dir/munge.key"
    munged --force --key-file "$dir/munge.key" --socket "$dir/munge.sock" --pid-file "$dir/munged.pid" \
        --log-file "$dir/munged.log" --seed-file "$dir/munge.seed"
    slurmctld -c
    slurmd
    wait_until idle || { stop; fail "the node did not come up; see the logs in $dir"; }
}

case $1 in
    start) start >&2 </dev/null; echo "export SLURM_CONF=$SLURM_CONF" ;;
    stop) stop ;;
    *) fail "usage: $0 start|stop DIR" ;;
esac
