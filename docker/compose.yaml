# A cluster on one machine. From the repository's root:
#
#     docker compose -f docker/compose.yaml up --build --scale worker=4
#     docker compose -f docker/compose.yaml run --rm client bbdist inspect /results/quickstart.zarr
#
# The dashboard is at http://127.0.0.1:8787. The scheduler's own port, which takes code to run, stays inside.

x-bbdist: &bbdist
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  scheduler:
    <<: *bbdist
    command: [dask, scheduler, --host, "scheduler:8786", --dashboard-address, "scheduler:8787"]
    ports: ["127.0.0.1:8787:8787"]

  worker:
    <<: *bbdist
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    restart: on-failure
    depends_on: [scheduler]
    volumes: ["results:/results"]

  client:
    <<: *bbdist
    command: [bbdist, run, /configs/quickstart.yaml, --store, /results/quickstart.zarr, --scheduler, "tcp://scheduler:8786"]
    depends_on: [scheduler, worker]
    volumes: ["results:/results", "../configs:/configs:ro"]

volumes:
  results:
