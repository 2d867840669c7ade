apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: pagegate
  labels:
    app.kubernetes.io/name: pagegate
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: pagegate
  minReplicas: 2
  maxReplicas: 10 # each may send an upstream max-concurrent requests
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 70
