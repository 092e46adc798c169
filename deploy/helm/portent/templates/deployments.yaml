{{- $fullname := include "portent.fullname" . }}
{{- $projectVolume := include "portent.projectVolume" . }}
{{- range $name, $service := include "portent.services" . | fromYaml }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $fullname }}-{{ $name }}
  labels:
    {{- include "portent.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $name }}
spec:
  {{- if not .autoscaling.enabled }}
  replicas: {{ .replicas }}
  {{- end }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  progressDeadlineSeconds: {{ add .startupSeconds 300 }}
  selector:
    matchLabels:
      {{- include "portent.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $name }}
  template:
    metadata:
      labels:
        {{- include "portent.labels" $ | nindent 8 }}
        app.kubernetes.io/component: {{ $name }}
        {{- with .podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        checksum/project: {{ sha256sum $.Values.project.text | quote }}
        {{- with .podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ $.Values.serviceAccount.name | default $fullname | quote }}
      automountServiceAccountToken: false
      # They would fill the environment with names that start with PORTENT_ and KAFKA_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .terminationGracePeriodSeconds }}
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- range $key, $value := dict "securityContext" .podSecurityContext "nodeSelector" .nodeSelector "tolerations" .tolerations "affinity" .affinity }}
      {{- with $value }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "portent.selector" $ | nindent 14 }}
              app.kubernetes.io/component: {{ $name }}
      containers:
        - name: {{ $name }}
          image: "{{ $.Values.image.repository }}:{{ $.Values.image.tag | default $.Chart.AppVersion }}"
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          args: {{ list "up" "--only" $name "--host" (ternary "::" "0.0.0.0" $.Values.ipv6) "--port" "7400" "--project" $.Values.project.path | toJson }}
          ports:
            - { name: http, containerPort: 7400 }
            {{- if has $name (list "gateway" "online-scoring") }}
            - { name: grpc, containerPort: 7401 }
            {{- end }}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
            # Services call each other's replicas directly, and no DNS knows a pod's host name.
            - name: PORTENT_ADVERTISED_URL
              value: "http://{{ ternary "[$(POD_IP)]" "$(POD_IP)" $.Values.ipv6 }}:7400"
            {{- range $variable, $from := dict "DATABASE_URL" $.Values.databaseUrl "PORTENT_API_KEY" $.Values.apiKey }}
            - name: {{ $variable }}
              valueFrom:
                secretKeyRef: { name: {{ quote $from.secret }}, key: {{ quote $from.key }} }
            {{- end }}
            - { name: KAFKA_BROKERS, value: {{ quote $.Values.kafka.brokers }} }
            - { name: PORTENT_TOPIC_PREFIX, value: {{ quote $.Values.kafka.topicPrefix }} }
            - { name: PORTENT_PARTITIONS, value: {{ quote $.Values.kafka.partitions }} }
            {{- with include "portent.publicUrl" $ }}
            - { name: PORTENT_PUBLIC_URL, value: {{ quote . }} }
            {{- end }}
            {{- with .env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- range $key, $value := pick $service "envFrom" "resources" "securityContext" }}
          {{- with $value }}
          {{ $key }}: {{- toYaml . | nindent 12 }}
          {{- end }}
          {{- end }}
          startupProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: {{ div (add .startupSeconds 4) 5 }}
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            {{- if eq $name "gateway" }}
            # Models answer while the database is down, so the gateway must stay in its Service then.
            httpGet: { path: /healthz, port: http }
            {{- else }}
            httpGet: { path: /readyz, port: http }
            {{- end }}
            periodSeconds: 10
            timeoutSeconds: 5
          {{- if eq $name "gateway" }}
          # Requests keep coming until every node has heard that this pod is going.
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          {{- end }}
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            {{- if $projectVolume }}
            - { name: project, mountPath: /project, readOnly: true }
            {{- end }}
            {{- with .volumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: tmp
          emptyDir: { sizeLimit: {{ quote .tmpSize }} }
        {{- with $projectVolume }}
        - name: project
          {{- . | nindent 10 }}
        {{- end }}
        {{- with .volumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
