{{- $fullname := include "portent.fullname" . }}
{{- $labels := merge (include "portent.labels" . | fromYaml) .Values.monitoring.labels }}
{{- if .Values.monitoring.podMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ $fullname }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "portent.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - { port: http, path: /metrics }
{{- end }}
{{- if .Values.monitoring.prometheusRule }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $fullname }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  {{- /* The operator names a PodMonitor's job so, which keeps the alerts of two releases apart. */}}
  {{- $job := printf "job=\"%s/%s\"" .Release.Namespace $fullname }}
  {{- .Files.Get "files/alerts.yml" | replace "job=\"portent\"" $job | fromYaml | toYaml | nindent 2 }}
{{- end }}
