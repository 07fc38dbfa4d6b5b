#!/bin/bash
# Run a command beside a real single-node Slurm: tests/workflow/cluster/with_slurm.sh COMMAND [ARGUMENT ...]
#
# The cluster has its own network (loopback only), mounts, host name and process ids, and keeps its files in memory.
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Exits with 77 if it lacks any.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

write_slurm_conf() {
    cat > /etc/slurm/slurm.conf <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldPidFile=/run/slurm/slurmctld.pid
SlurmdPidFile=/run/slurm/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
AccountingStorageType=accounting_storage/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
EOF
}

wait_until() {
    for _ in {1..300}; do
        "$@" && return
        sleep 0.1
    done
    echo "Slurm did not start: $*" >&2
    tail -n 20 /run/slurm/*.log >&2
    return 1
}

node_is_idle() {
    [[ $(sinfo --noheader --format=%T 2> /dev/null) == idle ]]
}

start_daemon() {
    "$@" < /dev/null &> "/run/slurm/$1.log" &
    daemons+=($!)
}

# Reached only through unshare, below, as process 1 of the new namespaces. When it ends, so does any job left over.
in_namespaces() {
    set -euo pipefail
    hostname localhost
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, getaddrinfo takes IPv4 to be absent
    # The config goes at its usual path, since Snakemake's plugin drops SLURM_CONF from jobs.
    for folder in /run /etc/slurm; do
        mount --no-mtab -t tmpfs -o mode=755 tmpfs $folder
    done
    mkdir -p /run/munge /run/slurm/{state,spool}
    write_slurm_conf
    export SLURM_CONF=/etc/slurm/slurm.conf

    daemons=()
    trap 'kill "${daemons[@]}" 2> /dev/null || true' EXIT
    mungekey --create --keyfile=/run/munge/key
    start_daemon munged --foreground --key-file=/run/munge/key --pid-file=/run/munge/pid --seed-file=/run/munge/seed
    wait_until test -S /run/munge/munge.socket.2
    start_daemon slurmctld -D
    start_daemon slurmd -D
    wait_until node_is_idle
    "$@"
}

unavailable() {
    echo "$1" >&2
    exit 77
}

for program in slurmctld slurmd sbatch munged mungekey ip unshare; do
    command -v $program > /dev/null || unavailable "$program is not installed"
done
isolated=(unshare --net --mount --propagation private --uts --ipc --pid --mount-proc --fork --kill-child)
"${isolated[@]}" true 2> /dev/null || unavailable "making namespaces is not permitted; it needs root"
exec "${isolated[@]}" bash -c "$(declare -f); in_namespaces \"\$@\"" with_slurm "$@"
