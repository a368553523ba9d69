# Two workers for an existing Kafka cluster. Set the image and the ConfigMap, and create the Secret `shunter`
# with the keys `token` and `kafka-password`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: shunter
data:
  SHUNTER_KAFKA: kafka:9093
  SHUNTER_KAFKA_SECURITY_PROTOCOL: SASL_SSL
  SHUNTER_KAFKA_SASL_MECHANISM: SCRAM-SHA-512
  SHUNTER_KAFKA_USERNAME: shunter
  SHUNTER_KAFKA_REPLICATION: "3"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shunter
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: shunter}
  template:
    metadata:
      labels: {app.kubernetes.io/name: shunter}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      # Kubernetes would otherwise set SHUNTER_PORT to the Service's URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: shunter}
      containers:
        - name: agent
          image: shunter:0.2.0
          args: [serve]
          ports:
            - {name: http, containerPort: 8080}
          envFrom:
            - configMapRef: {name: shunter}
          env:
            - name: SHUNTER_TOKEN
              valueFrom:
                secretKeyRef: {name: shunter, key: token}
            - name: SHUNTER_KAFKA_PASSWORD
              valueFrom:
                secretKeyRef: {name: shunter, key: kafka-password}
          # A pod gets no traffic, and a rollout does not go on, until it has recovered and CBC has run.
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 300
          # After that, no probe depends on Kafka. A restart would not bring a broker back, and a pod that is taken
          # out of service could not serve the plans that it holds.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:  # no CPU limit: throttling would eat into a solve's time limit
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: journal-index, mountPath: /data}
      volumes:
        - name: tmp
          emptyDir: {}
        - name: journal-index
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: shunter
  labels: {app.kubernetes.io/name: shunter}
spec:
  selector: {app.kubernetes.io/name: shunter}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: shunter
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: shunter}
