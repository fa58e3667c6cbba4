apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker
spec:
  scaleTargetRef:
    name: worker
  minReplicaCount: 0
  maxReplicaCount: 16
  pollingInterval: 10
  # The last worker stays this many seconds for another job.
  cooldownPeriod: 300
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: 60
  triggers:
    - type: metrics-api
      # One replica for each worker that is wanted.
      metricType: AverageValue
      metadata:
        targetValue: "1"
        # KEDA runs in another namespace, so this names ours.
        url: http://coordinator.branchwork.svc:7071/api/cluster
        valueLocation: demand_workers
        authMode: bearer
      authenticationRef:
        name: branchwork-token
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: branchwork-token
spec:
  secretTargetRef:
    - parameter: token
      name: branchwork-token
      key: token
