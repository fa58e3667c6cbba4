apiVersion: v1
kind: Service
metadata:
  name: coordinator
spec:
  selector:
    app.kubernetes.io/name: branchwork
    app.kubernetes.io/component: coordinator
  ports:
    - name: grpc
      port: 7070
      targetPort: grpc
    - name: dashboard
      port: 7071
      targetPort: dashboard
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: coordinator
spec:
  # Coordinators share nothing, so a second would split the cluster.
  replicas: 1
  serviceName: coordinator
  selector:
    matchLabels:
      app.kubernetes.io/name: branchwork
      app.kubernetes.io/component: coordinator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: branchwork
        app.kubernetes.io/component: coordinator
    spec:
      # Time for the last checkpoints.
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: coordinator
          image: branchwork
          args:
            - coordinator
            - --listen=0.0.0.0:7070
            - --dashboard=0.0.0.0:7071
            - --advertise=coordinator.branchwork.svc:7070
            - --state-dir=/var/lib/branchwork
            # For open nodes. The rest of the container's memory is for models and checkpoints.
            - --memory-limit=2GiB
            - --log-format=json
          env:
            - name: BRANCHWORK_TOKEN
              valueFrom:
                secretKeyRef:
                  name: branchwork-token
                  key: token
          ports:
            - name: grpc
              containerPort: 7070
            - name: dashboard
              containerPort: 7071
          # Large checkpoints get ten minutes to load.
          startupProbe:
            httpGet:
              path: /healthz
              port: dashboard
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            grpc:
              port: 7070
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet:
              path: /healthz
              port: dashboard
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests:
              cpu: "1"
              memory: 4Gi
            limits:
              memory: 4Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: state
              mountPath: /var/lib/branchwork
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
