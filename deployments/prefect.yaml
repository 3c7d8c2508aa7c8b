# Deploys the flows to a process work pool. Edit the two marked values, then, in this folder:
#   prefect work-pool create pfnc --type process
#   prefect deploy --all
#   prefect worker start --pool pfnc
name: pfnc

# The flows come from the pfnc package on the worker, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: pfnc
    entrypoint: pfnc_flows.flows.nightly
    parameters: &parameters
      config: /etc/pfnc/pfnc.toml  # EDIT: its path on the worker
    schedules:
      - cron: "15 4 * * *"
        timezone: America/Los_Angeles  # EDIT: as in pfnc.toml
    # One run at a time of each flow, so no backfill holds up a night. CANCEL_NEW would drop the runs that wait.
    concurrency_limit: &one_at_a_time
      limit: 1
      collision_strategy: ENQUEUE
    work_pool: &pool
      name: pfnc
      job_variables:
        env:
          DO_NOT_TRACK: "1"

  - name: pfnc
    entrypoint: pfnc_flows.flows.backfill
    parameters: *parameters
    concurrency_limit: *one_at_a_time
    work_pool: *pool

  - name: pfnc
    entrypoint: pfnc_flows.flows.decide
    parameters: *parameters
    concurrency_limit: *one_at_a_time
    work_pool: *pool
