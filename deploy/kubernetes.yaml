# Two shards. Build and push the image, set it below, then:
#   kubectl create configmap oracle-watchdog --from-file=rules.yaml
#   kubectl create secret generic oracle-watchdog --from-env-file=.env
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: v1
kind: Service
metadata:
  name: oracle-watchdog
  labels: {app: oracle-watchdog}
spec:
  clusterIP: None
  # A pod that cannot read its chain is the one whose metrics matter most.
  publishNotReadyAddresses: true
  selector: {app: oracle-watchdog}
  ports: [{name: http, port: 9713}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: oracle-watchdog
spec:
  serviceName: oracle-watchdog
  replicas: 2  # the same number as in ORACLE_WATCHDOG_SHARD
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: oracle-watchdog}
  template:
    metadata:
      labels: {app: oracle-watchdog}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9713"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: watchdog
          image: oracle-watchdog:0.1.0
          args: [run, /etc/oracle-watchdog/rules.yaml]
          env:
            - name: POD_INDEX  # this label needs Kubernetes 1.28
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
            - {name: ORACLE_WATCHDOG_SHARD, value: "$(POD_INDEX)/2"}
          envFrom:
            - secretRef: {name: oracle-watchdog, optional: true}
          ports: [{name: http, containerPort: 9713}]
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 5
            # Longer than the minute for which /healthz reports a single crash.
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: rules, mountPath: /etc/oracle-watchdog, readOnly: true}
            - {name: state, mountPath: /var/lib/oracle-watchdog}
      volumes:
        - name: rules
          configMap: {name: oracle-watchdog}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
