# One run under the dask operator, which starts the cluster, runs the job and removes the cluster again.
#
#     kubectl create configmap bbdist-config --from-file=config.yaml=YOUR_CONFIG
#     kubectl apply -f jobs/kubernetes.yaml
#
# Build the image from docker/Dockerfile and push it where your nodes can pull it. Without a storage class
# that offers ReadWriteMany, use an s3:// store, and give the job and the workers their AWS settings.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: bbdist-results
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 10Gi
---
# Whoever reaches a scheduler can run code on its workers, so only this run's own pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bbdist
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: bbdist
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              dask.org/cluster-name: bbdist
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
---
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: bbdist
spec:
  job:
    spec:
      # The operator removes the cluster once this pod has succeeded or failed. One that restarts never fails.
      restartPolicy: Never
      securityContext: &unprivileged
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
      containers:
        - name: job
          image: &image bbdist:0.3.0
          args:
            - bbdist
            - run
            - /config/config.yaml
            - --store=/results/run.zarr
            - --scheduler=tcp://bbdist-scheduler:8786
            - --connect-timeout=600
          env:
            - name: BBDIST_CONTINUE # What `bbdist status` advises.
              value: kubectl delete daskjob bbdist && kubectl apply -f jobs/kubernetes.yaml
          volumeMounts:
            - &results-mount {name: results, mountPath: /results}
            - {name: config, mountPath: /config, readOnly: true}
      volumes:
        - &results-volume {name: results, persistentVolumeClaim: {claimName: bbdist-results}}
        # Optional, so that without it the pod fails, and does not wait for ever with the cluster up.
        - {name: config, configMap: {name: bbdist-config, optional: true}}
  cluster:
    spec:
      scheduler:
        spec:
          securityContext: *unprivileged
          containers:
            - name: scheduler
              image: *image
              args: [dask, scheduler, --port=8786, "--dashboard-address=:8787"]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                httpGet: {path: /health, port: http-dashboard}
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: bbdist
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
      worker:
        replicas: 4
        spec:
          securityContext: *unprivileged
          containers:
            - name: worker
              image: *image
              # The operator sets DASK_WORKER_NAME and DASK_SCHEDULER_ADDRESS.
              args: [dask, worker, "--name=$(DASK_WORKER_NAME)", --nthreads=4, --no-dashboard]
              resources:
                requests: {cpu: "4", memory: 2Gi}
                limits: {memory: 2Gi}
              volumeMounts: [*results-mount]
          volumes: [*results-volume]
