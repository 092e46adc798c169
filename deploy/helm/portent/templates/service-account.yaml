{{- if not .Values.serviceAccount.name }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "portent.fullname" . }}
  labels: {{- include "portent.labels" . | nindent 4 }}
{{- end }}
