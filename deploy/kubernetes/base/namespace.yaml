apiVersion: v1
kind: Namespace
metadata:
  name: branchwork
  labels:
    pod-security.kubernetes.io/enforce: restricted
