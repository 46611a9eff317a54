#!/usr/bin/env bash
# Runs a command beside a one-node Slurm cluster on loopback, and then stops what it started.
set -euo pipefail

config=/etc/slurm/slurm.conf
if [ -e "$config" ] || [ -e /etc/slurm-llnl/slurm.conf ] || [ -n "${SLURM_CONF:-}" ] ||
  [ -e /run/slurm/conf/slurm.conf ]; then
  echo "This machine already has a Slurm configuration, so the test cluster is not started." >&2
  exit 1
fi
if [ "$(id -u)" != 0 ]; then
  echo "The test cluster needs root, to install Slurm and write $config." >&2
  exit 1
fi
if ! type slurmctld slurmd sbatch munged >/dev/null 2>&1; then
  apt-get -o DPkg::Lock::Timeout=300 update -qq
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq \
    slurmctld slurmd slurm-client munge >/dev/null
fi

state=$(mktemp -d)
started=()
stop() {
  scancel --user root 2>/dev/null || true
  for ((n = ${#started[@]} - 1; n >= 0; n--)); do
    kill "${started[n]}" 2>/dev/null || true
    wait "${started[n]}" 2>/dev/null || true
  done
  rm -rf "$config" "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM

chmod 755 "$state"
mkdir -p /etc/slurm "$state/controller" "$state/node"
(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
host=$(hostname -s)
# Snakemake's plugin drops SLURM_CONF from a job's environment, so the file goes in its usual place.
cat >"$config" <<EOF
ClusterName=linewright
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=86400
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=16000
PartitionName=test Nodes=$host Default=YES MaxTime=INFINITE State=UP
EOF

munged --foreground --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
  --pid-file "$state/munge.pid" --seed-file "$state/munge.seed" >"$state/munge.log" 2>&1 &
started+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] || sleep 0.1; done
slurmctld -D >"$state/controller.log" 2>&1 &
started+=($!)
slurmd -D >"$state/node.log" 2>&1 &
started+=($!)
for _ in $(seq 30); do
  [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && ready=yes && break
  sleep 1
done
if [ -z "${ready:-}" ]; then
  tail -n 20 "$state"/*.log >&2
  exit 1
fi

"$@"
