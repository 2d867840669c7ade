apiVersion: apps/v1
kind: Deployment
metadata:
  name: pagegate
  labels:
    app.kubernetes.io/name: pagegate
spec:
  # The autoscaler sets the replicas. A number here would undo its work at each apply.
  selector:
    matchLabels:
      app.kubernetes.io/name: pagegate
  strategy:
    rollingUpdate:
      maxUnavailable: 0 # a pod that refuses its rules never replaces one that serves
      maxSurge: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pagegate
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
        prometheus.io/path: /metrics
    spec:
      terminationGracePeriodSeconds: 45 # above drain-delay plus drain-timeout
      automountServiceAccountToken: false
      # Or the Service would add PAGEGATE_* variables, and those set flags.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: pagegate
      containers:
        - name: pagegate
          image: pagegate
          args: [serve]
          env:
            - name: CURSOR_SECRET
              valueFrom:
                secretKeyRef:
                  name: pagegate
                  key: cursor-secret
          ports:
            - name: http
              containerPort: 8080
            - name: admin
              containerPort: 9464
          readinessProbe:
            httpGet:
              path: /readyz
              port: admin
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: admin
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          resources:
            requests:
              cpu: 250m
              memory: 640Mi
            limits:
              memory: 640Mi # see buffer-budget in the rules
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # No subPath: a file mounted so never sees a change.
            - name: rules
              mountPath: /etc/pagegate
              readOnly: true
      volumes:
        - name: rules
          configMap:
            name: pagegate
