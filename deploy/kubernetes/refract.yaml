# Needs your own build of the image, and a Secret "refract"; see docs/operations.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: refract
data:
  REFRACT_ORIGIN: s3+http://minio:9000
  REFRACT_PUBLIC_URL: https://img.example.com
  REFRACT_REDIS: redis://redis:6379
  REFRACT_SHARED_CACHE_BUCKET: refract-variants
  REFRACT_CACHE_MEMORY: 512MiB
  REFRACT_CACHE_DISK: 10GiB
  REFRACT_UPGRADE_FORMATS: avif
  REFRACT_LOG_FORMAT: json
  # Time for the Service to stop sending requests to a pod that is ending.
  REFRACT_SHUTDOWN_DELAY: 10s
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: refract
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: refract}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: refract}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9090"}
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service's name becomes variables that begin with REFRACT_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: refract}
      containers:
        - name: refract
          image: refract:local
          envFrom:
            - configMapRef: {name: refract}
            - secretRef: {name: refract}
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9090}
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 3
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 10
            timeoutSeconds: 5
          # The number of workers and the memory for renders follow these limits.
          resources:
            requests: {cpu: "2", memory: 3Gi, ephemeral-storage: 14Gi}
            limits: {cpu: "2", memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /var/cache/refract}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: cache, emptyDir: {sizeLimit: 13Gi}}
        - {name: tmp, emptyDir: {sizeLimit: 1Gi}}
---
apiVersion: v1
kind: Service
metadata:
  name: refract
spec:
  selector: {app.kubernetes.io/name: refract}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: refract
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: refract}
  minReplicas: 3
  maxReplicas: 20
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
  behavior:
    # A pod takes its caches with it.
    scaleDown: {stabilizationWindowSeconds: 900}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: refract
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: refract}
