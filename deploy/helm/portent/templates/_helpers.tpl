{{/* Short enough to take the longest service's name after it. */}}
{{- define "portent.fullname" -}}
{{- $own := contains "portent" .Release.Name | ternary .Release.Name (printf "%s-portent" .Release.Name) -}}
{{- .Values.fullnameOverride | default $own | trunc 47 | trimSuffix "-" -}}
{{- end -}}

{{- define "portent.selector" -}}
app.kubernetes.io/name: portent
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "portent.labels" -}}
{{ include "portent.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end -}}

{{/* Each service's settings, with the defaults filled in, as YAML. */}}
{{- define "portent.services" -}}
{{- $all := dict -}}
{{- range $name, $own := .Values.services -}}
  {{- $merged := mergeOverwrite (deepCopy $.Values.defaults) (deepCopy $own) -}}
  {{- range list "env" "envFrom" "volumes" "volumeMounts" -}}
    {{- $_ := set $merged . (concat (get $.Values.defaults . | default list) (get $own . | default list)) -}}
  {{- end -}}
  {{- $_ := set $merged "mostReplicas" (ternary $merged.autoscaling.maxReplicas $merged.replicas $merged.autoscaling.enabled) -}}
  {{- $_ := set $all $name $merged -}}
{{- end -}}
{{- toYaml $all -}}
{{- end -}}

{{/* The source of the volume at /project. Empty for a project in the image. */}}
{{- define "portent.projectVolume" -}}
{{- if .Values.project.volume -}}
{{- toYaml .Values.project.volume -}}
{{- else if hasPrefix "/project/" .Values.project.path -}}
configMap:
  name: {{ include "portent.fullname" . }}-project
{{- end -}}
{{- end -}}

{{- define "portent.publicUrl" -}}
{{- if .Values.publicUrl -}}
{{- .Values.publicUrl -}}
{{- else if .Values.ingress.enabled -}}
{{- empty .Values.ingress.tlsSecret | ternary "http" "https" }}://{{ .Values.ingress.host -}}
{{- end -}}
{{- end -}}
