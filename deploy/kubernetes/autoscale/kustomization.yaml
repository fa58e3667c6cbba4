# The base, with workers that follow the coordinator's demand. The cluster needs KEDA.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: branchwork
resources:
  - ../base
  - keda.yaml
