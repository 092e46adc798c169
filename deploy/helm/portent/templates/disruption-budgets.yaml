{{- range $name, $service := include "portent.services" . | fromYaml }}
{{- if .disruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "portent.fullname" $ }}-{{ $name }}
  labels: {{- include "portent.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ .disruptionBudget.maxUnavailable }}
  # Pods that wait for the database must not hold up the drain of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "portent.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $name }}
{{- end }}
{{- end }}
