{{- if .Values.project.text }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "portent.fullname" . }}-project
  labels: {{- include "portent.labels" . | nindent 4 }}
data:
  portent.yaml: {{ toJson .Values.project.text }}
{{- end }}
