# Turns on every part of the chart.
image: { repository: registry.example.com/plant/portent, tag: "7", pullSecrets: [registry] }
databaseUrl: { secret: plant-db-app, key: uri }
kafka: { brokers: "a.example.com:9093,b.example.com:9093", topicPrefix: plant, partitions: 12 }
project:
  volume: { persistentVolumeClaim: { claimName: plant } }
  path: /project/plant/portent.yaml
ipv6: true
defaults:
  replicas: 2
  autoscaling: { enabled: true, minReplicas: 2 }
  env:
    - { name: KAFKA_TLS, value: "true" }
    - { name: KAFKA_TLS_CA_FILE, value: /certificates/ca.crt }
    - name: KAFKA_SASL_PASSWORD
      valueFrom: { secretKeyRef: { name: kafka-user, key: password } }
  envFrom: [{ secretRef: { name: receivers } }]
  volumes: [{ name: certificates, secret: { secretName: kafka-ca } }]
  volumeMounts: [{ name: certificates, mountPath: /certificates, readOnly: true }]
  podAnnotations: { example.com/owner: plant }
  podLabels: { team: plant }
  nodeSelector: { kubernetes.io/os: linux }
  tolerations: [{ key: plant, operator: Exists }]
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{ matchExpressions: [{ key: zone, operator: In, values: [a] }] }]
services:
  ingest:
    env: [{ name: MQTT_URL, value: "mqtts://mqtt.example.com" }]
  feature:
    autoscaling: { maxReplicas: 12 }
  model-registry:
    replicas: 0
    autoscaling: { enabled: false }
    disruptionBudget: { enabled: false }
serviceAccount: { name: plant }
service: { type: LoadBalancer, annotations: { example.com/internal: "true" } }
ingress:
  enabled: true
  className: traefik
  host: portent.example.com
  tlsSecret: portent-tls
  annotations: { example.com/owner: plant }
monitoring: { podMonitor: true, prometheusRule: true, labels: { release: prometheus } }
