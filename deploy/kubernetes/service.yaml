# The admin port is left out: it has no authentication, and Prometheus scrapes each pod.
apiVersion: v1
kind: Service
metadata:
  name: pagegate
  labels:
    app.kubernetes.io/name: pagegate
spec:
  selector:
    app.kubernetes.io/name: pagegate
  ports:
    - name: http
      port: 80
      targetPort: http
