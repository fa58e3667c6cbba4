apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: branchwork
resources:
  - namespace.yaml
  - coordinator.yaml
  - worker.yaml
images:
  - name: branchwork
    # Where you pushed the image, and its tag.
    newName: branchwork
    newTag: 0.1.0
secretGenerator:
  - name: branchwork-token
    # You write this file. Its one line is token=SECRET.
    envs: [token.env]
    # The autoscaler names the secret in a field that kustomize does not rewrite.
    options:
      disableNameSuffixHash: true
