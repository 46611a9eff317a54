# For your site, set the partition and the account, if it needs them. Nothing else need change.
executor: slurm
jobs: 50                  # jobs in the queue at once, and so the most shards
local-cores: 2            # for the small jobs, which run where Linewright was started
retries: 2                # each retry gets more memory and more time
latency-wait: 60
seconds-between-status-checks: 5
slurm-init-seconds-before-status-checks: 5
# default-resources:
#   slurm_partition: compute
#   slurm_account: grid-planning
