# Alerts about Portent itself, for a scrape job named "portent". The chart puts its own job's name in their place.
# Every replica of the gateway reports the same status, hence max and min.
groups:
  - name: portent
    rules:
      - alert: PortentUnreachable
        expr: absent(portent_status_readable{job="portent"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No gateway of Portent answers Prometheus.
          description: Read the gateway's log. It does not start without its database and its broker.

      - alert: PortentStatusUnreadable
        expr: max by (job) (portent_status_readable{job="portent"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Portent cannot read its own status.
          description: Postgres or Kafka is down or very slow. "portent doctor" checks both.

      - alert: PortentServiceDown
        expr: max by (job, service) (portent_service_replicas{job="portent"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No replica of {{ $labels.service }} is running.
          description: Read the log of its last start.

      - alert: PortentServiceFailing
        expr: max by (job, service) (portent_service_failing{job="portent"}) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Work of {{ $labels.service }} keeps failing.
          description: It goes on retrying. "portent status" shows the error.

      - alert: PortentRestarting
        expr: max by (job, container) (changes(process_start_time_seconds{job="portent"}[30m])) >= 3
        labels: { severity: warning }
        annotations:
          summary: A replica of {{ $labels.container }} keeps restarting.
          description: Read the log of its last run, and compare its memory with its limit.

      - alert: PortentLagging
        expr: max by (job, service) (portent_service_lag_messages{job="portent"}) > 1000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} is {{ $value }} messages behind."
          description: Its results come late. Give it more processor time or more replicas.

      - alert: PortentStreamClockBehind
        expr: min by (job, stream) (portent_stream_clock_behind_seconds{job="portent"}) > 900
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The clock of {{ $labels.stream }} is {{ $value | humanizeDuration }} behind.
          description: Its windows and runs are as late. Its senders have a backlog or slow clocks, or ingest was down.

      - alert: PortentDeadLetters
        expr: max by (job) (portent_dead_letters{job="portent"} - min_over_time(portent_dead_letters{job="portent"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: Portent has set {{ $value }} messages aside in the past hour.
          description: The console lists them under Data, with their reasons, and replays or discards them.

      - alert: PortentReadingsRejected
        expr: |
          sum by (job, stream) (rate(portent_readings_total{job="portent", outcome="rejected"}[10m]))
            / sum by (job, stream) (rate(portent_readings_total{job="portent"}[10m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the readings of {{ $labels.stream }} are rejected."
          description: The answer to each sender gives the reasons.

      - alert: PortentModelStale
        expr: max by (job, model) (portent_model_state{job="portent", state=~"fallback|expired"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The scores of {{ $labels.model }} are overdue.
          description: Only its fallback rules raise alerts. Look at its runs and at batch-scoring.

      - alert: PortentModelPaused
        expr: max by (job, model) (portent_model_paused{job="portent"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The scores of {{ $labels.model }} leapt, and are withheld.
          description: Check its input and its latest release.

      - alert: PortentModelErrors
        expr: |
          sum by (job, model) (rate(portent_model_requests_total{job="portent", outcome="error"}[5m]))
            / sum by (job, model) (rate(portent_model_requests_total{job="portent"}[5m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests to {{ $labels.model }} fail."
          description: Read the log of online-scoring. "portent models rollback" returns to the release before.

      # A counter appears with its first delivery already counted, which increase() does not see.
      - alert: PortentDeliveriesFailing
        expr: |
          sum by (job, receiver) (increase(portent_delivery_attempts_total{job="portent", outcome!="delivered"}[30m])) > 0
            unless sum by (job, receiver) (
              increase(portent_delivery_attempts_total{job="portent", outcome="delivered"}[30m]) > 0
              or portent_delivery_attempts_total{job="portent", outcome="delivered"}
                unless portent_delivery_attempts_total{job="portent", outcome="delivered"} offset 30m
            )
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Alerts are not reaching {{ $labels.receiver }}.
          description: '"portent receivers" shows what waits, and why.'

      - alert: PortentServerErrors
        expr: |
          sum by (job, container) (rate(portent_http_request_seconds_count{job="portent", route!~"/healthz|/readyz|/metrics", status=~"5.."}[5m]))
            / sum by (job, container) (rate(portent_http_request_seconds_count{job="portent", route!~"/healthz|/readyz|/metrics"}[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.container }} answers {{ $value | humanizePercentage }} of requests with a server error."
          description: A 503 means overload, or that something it needs is down. Its log has the others.
