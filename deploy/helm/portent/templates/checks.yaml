{{- /* What the schema cannot say. It renders nothing. */ -}}
{{- with .Values.project }}
  {{- if and .text .volume }}
    {{- fail "Set project.text or project.volume, not both." }}
  {{- end }}
  {{- if and .text (ne .path "/project/portent.yaml") }}
    {{- fail "project.text is always at /project/portent.yaml. Leave out project.path." }}
  {{- end }}
  {{- if and .volume (not (hasPrefix "/project/" .path)) }}
    {{- fail "project.volume is mounted at /project, so project.path must start with that." }}
  {{- end }}
  {{- if regexMatch `(?m)^([^#\n]*[{,])?[ \t]*initial:[ \t]+["']?[^/\s"'{]` .text }}
    {{- fail "project.text names an initial model, whose files would be missing. Put the project's folder in an image or in project.volume, or leave out \"initial\" and use \"portent models push\"." }}
  {{- end }}
{{- end }}

{{- range $name, $service := include "portent.services" . | fromYaml }}
  {{- if and .autoscaling.enabled (gt (int .autoscaling.minReplicas) (int .autoscaling.maxReplicas)) }}
    {{- fail (printf "The minReplicas of %s is above its maxReplicas." $name) }}
  {{- end }}
  {{- range .env }}
    {{- if regexMatch "^(DATABASE_URL|KAFKA_BROKERS|POD_IP|PORTENT_(API_KEY|TOPIC_PREFIX|PARTITIONS|PUBLIC_URL|ADVERTISED_URL))$" .name }}
      {{- fail (printf "The chart sets %s from its own values. Take it out of env." .name) }}
    {{- end }}
    {{- if and .value (regexMatch "(PASSWORD|SECRET|TOKEN|_KEY)$" .name) }}
      {{- fail (printf "%s is a secret. Give it by valueFrom or envFrom, so that it stays out of the release." .name) }}
    {{- end }}
  {{- end }}
  {{- /* The others also answer requests or take runs, which any number of replicas can share. */}}
  {{- if and (has $name (list "feature" "streaming-rules" "alerting")) (gt (int .mostReplicas) (int $.Values.kafka.partitions)) }}
    {{- fail (printf "%s may have %d replicas, but only %d can have a partition. Lower that to kafka.partitions." $name (int .mostReplicas) (int $.Values.kafka.partitions)) }}
  {{- end }}
{{- end }}
