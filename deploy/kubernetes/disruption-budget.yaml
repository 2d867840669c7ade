apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pagegate
  labels:
    app.kubernetes.io/name: pagegate
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: pagegate
