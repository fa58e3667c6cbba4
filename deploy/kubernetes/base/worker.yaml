apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  # `replicas` is left out, so that applying this again does not undo a scaling.
  selector:
    matchLabels:
      app.kubernetes.io/name: branchwork
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: branchwork
        app.kubernetes.io/component: worker
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict: "true"
    spec:
      # An eviction sends SIGTERM, on which a worker hands back its nodes and exits.
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: branchwork
          args:
            - worker
            - --coordinator=coordinator:7070
            - --log-format=json
          env:
            - name: BRANCHWORK_TOKEN
              valueFrom:
                secretKeyRef:
                  name: branchwork-token
                  key: token
          resources:
            # The number of threads follows the CPU limit. Requests default to the limits.
            limits:
              cpu: "4"
              memory: 4Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
