apiVersion: v1
kind: Service
metadata:
  name: {{ include "portent.fullname" . }}
  labels: {{- include "portent.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "portent.selector" . | nindent 4 }}
    app.kubernetes.io/component: gateway
  ports:
    - { name: http, port: 7400, targetPort: http }
    - { name: grpc, port: 7401, targetPort: grpc, appProtocol: kubernetes.io/h2c }
